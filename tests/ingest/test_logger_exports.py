"""Files as loggers write them are read right or refused, and never misread."""

import gzip
import re
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from ingest import times
from ingest.errors import InputError
from ingest.files.formats import read_pieces
from ingest.files.reading import ReadJob, ReadOptions
from ingest.files.summary import summarise
from ingest.kinds import find_unit
from service.file_analyses.columns import without_codes

CASES = Path(__file__).parents[1] / "samples" / "cases" / "files"
NINE = "2025-03-14T09:00:00Z"
AIR, DAMP = ("degC", 11.25), ("%", 62.5)
LABVIEW = {"a1": ("g", 0.0025), "a2": ("g", 0.025)}
WEATHER = {"temperature_2m": AIR, "rain": ("mm", 0.25), "cloud_cover": DAMP}
# By file: its start, its rows, the seconds between them, and its first channels' units and means.
RIGHT = {
    "hobo_hash_column.csv": (NINE, 6, 1800, {"Temp": AIR, "RH": DAMP}),
    "hobo_fahrenheit.csv": (NINE, 6, 1800, {"Temp": ("degF", 52.25)}),
    "zone_in_heading.csv": ("2025-03-14T07:00:00Z", 6, 1800, {"t1": AIR}),
    "zone_in_heading.xlsx": ("2025-03-14T16:00:00Z", 6, 1800, {"t1": AIR}),
    "zone_in_preamble_vw.csv": (
        "2025-03-14T00:00:00Z",
        6,
        1800,
        {"t1": (None, 11.25), "freqInHz-1001-VW-Ch1": (None, 903)},
    ),
    "zone_in_preamble_weather.csv": (NINE, 6, 1800, WEATHER),
    "weather_preamble_as_heading.csv": (NINE, 6, 1800, WEATHER),
    "weather_three_headings.csv": (NINE, 6, 1800, {"Temperatur": AIR, "Relative Feuchte": DAMP}),
    "year_first_slashes.csv": ("2025-03-14T23:00:00Z", 6, 1800, {"t1": AIR}),
    "year_first_dots.csv": ("2025-03-14T23:00:00Z", 6, 1800, {"t1": AIR}),
    "month_first_dots.csv": ("2025-03-06T23:00:00Z", 6, 1800, {"t1": AIR}),
    "datataker_overrange.csv": (NINE, 6, 1800, {"t1": AIR, "Spare 1": ("degC", None)}),
    "clock_before_date.csv": (NINE, 6, 1800, {"Temperature": AIR, "Humidity": DAMP}),
    "labview_no_x_short.lvm": (NINE, 8, 0.01, LABVIEW),
    "labview_no_x_long.lvm": (NINE, 400, 0.01, LABVIEW),
    "labview_multi_x_short.lvm": (NINE, 3, 0.01, {"a1": ("g", 0.002), "a2": ("g", 0.02)}),
    "labview_multi_x.lvm": (NINE, 4, 0.01, LABVIEW),
    "labview_one_x.lvm": (NINE, 40, 0.01, LABVIEW),
    "strong_motion_knet.txt": (NINE, 400, 0.01, {"E-W": ("cm/s2", 100)}),
    "wrapped_slist.ascii": (NINE, 400, 0.01, {"XX_NAVE__HNZ_R": (None, 1000)}),
    "strong_motion_csmip.v2": (NINE, 400, 0.01, {"acceleration": ("cm/s2", 0)}),
    "strong_motion_cosmos.v2c": (NINE, 400, 0.01, {"acceleration": ("cm/s2", 0)}),
    "strong_motion_esm.asc": (NINE, 400, 0.01, {"HNE": ("cm/s2", 0)}),
    "record.sac": (NINE, 400, 0.01, {}),
    "long_series_time_value.csv": (NINE, 6, 1800, {"h1": (None, 62.5), "t1": (None, 11.25)}),
    "long_influx_annotated.csv": (NINE, 6, 1800, {"h1": (None, 62.5), "t1": (None, 11.25)}),
    "long_sensor_name.csv": (NINE, 6, 1800, {"h1": (None, 62.5), "t1": (None, 11.25)}),
    "long_two_values.csv": (
        NINE,
        6,
        1800,
        {"nave Temp": (None, 11.25), "nave RH": (None, 62.5), "crypt Temp": (None, 6.25)},
    ),
    "missing_as_minus_999.csv": (NINE, 6, 1800, {"t1": (None, 11.25)}),
    "weather_compact_minutes.txt": (NINE, 6, 600, {"TT_10": (None, 11.25)}),
    "weather_compact_hours.txt": (NINE, 6, 3600, {"TT_TU": (None, 11.25)}),
    "logger_property_rows.csv": (NINE, 6, 1800, {"Temperature": (None, 11.25), "Humidity": (None, 62.5)}),
    "logger_units_as_names.csv": (NINE, 6, 1800, {"ch1": (None, 23), "ch3": AIR, "ch4": DAMP}),
    "one_table.csv.zip": (NINE, 6, 1800, {"t1": AIR}),
}


def channels_of(path, **options):
    job = ReadJob(path, ReadOptions(**options))
    found = {channel.name: channel for channel in summarise(job, without_codes)}
    assert not job.refusals
    return found


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return channels_of(tmp_path / "file", **options)

    return reader


def means(channels):
    return {name: round(channel.mean, 6) for name, channel in channels.items()}


@pytest.mark.parametrize("name", RIGHT)
def test_each_export_gives_its_right_result(name):
    start, count, seconds, expected = RIGHT[name]
    found = channels_of(CASES / name, rate_hz=100.0 if "cosmos" in name else None)
    for channel in [found[one] for one in expected][:1] or found.values():
        assert (times.iso(channel.start_us), channel.count, channel.rate_hz) == (
            start,
            count,
            pytest.approx(1 / seconds),
        )
    for one, (unit, mean) in expected.items():
        assert getattr(find_unit(found[one].unit or ""), "name", None) == unit
        assert found[one].mean == (mean if mean is None else pytest.approx(mean, abs=1e-6))


@pytest.mark.parametrize("name", ["strong_motion_csmip.v2", "strong_motion_esm.asc", "record.sac"])
def test_an_accelerogram_has_its_samples_in_order_or_is_refused_when_cut(name, read):
    (piece,) = read_pieces(ReadJob(CASES / name))
    assert piece.values == pytest.approx(150 * np.sin(2 * np.pi * 2.5 * np.arange(400) / 100), abs=1e-3)
    with pytest.raises(InputError, match="cut off"):
        read((CASES / name).read_bytes()[:1200].rpartition(b"\n")[0] or (CASES / name).read_bytes()[:1200])


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Day,Hour,Minute,air\n2025,3,14,9,0,1.5\n2025,3,14,10,0,2.5\n",
        "YYYY MM DD hh mm air\n2025 03 14 09 00 1.5\n2025 03 14 10 00 2.5\n",
        "air;giorno;mese;anno;ora\n1,5;14;3;2025;900\n2,5;14;3;2025;1000\n",
        "year,month,day,time,air\n2025,3,14,09:00,1.5\n2025,3,14,10:00,2.5\n",
    ],
)
def test_a_date_in_a_column_for_each_part(text, read):
    (air,) = read(text).values()
    assert (air.name, times.iso(air.start_us), air.mean, air.rate_hz) == ("air", NINE, 2.0, pytest.approx(1 / 3600))


def test_a_rising_column_before_the_dates_a_wide_bracket_and_a_spoilt_compact_date_lose_nothing(read, tmp_path):
    found = read("RH (%),air \uff08°F\uff09,time\n" + "".join(f"{60 + n},50,2025-03-14 0{n}:00\n" for n in range(4)))
    assert {name: one.unit for name, one in found.items()} == {"RH": "%", "air": "°F"}
    (tmp_path / "in.txt").write_text("DATUM;air\nn/a;1\n" + "".join(f"202503140{n}00;2\n" for n in range(5)))
    (air,) = summarise(job := ReadJob(tmp_path / "in.txt"))
    assert (air.count, times.iso(air.start_us), job.refusals.total()) == (5, "2025-03-14T00:00:00Z", 1)


WRAPPED = "\n".join(" ".join(f"{x:.3f}" for x in row) for row in np.sin(np.arange(400) / 6).reshape(-1, 8))
TWELVE_HOURS = "time,c\n" + "".join(f"2025-03-14 {hour % 12 + 1:02}:00,{hour}\n" for hour in range(24))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ((CASES / "clock_local_am_pm.csv").read_text(), "dp.' in the column 'Time' is not a time"),
        (WRAPPED, "one trace that is wrapped"),
        (TWELVE_HOURS, "share their time"),
        ("time,a,b\n2025-03-14 09:00,1,5,2,5\n2025-03-14 10:00,1,6,2,7\n", "--header-row"),
        ("time,c\n" + "2025-03-14 09:00,1\n2025-03-14 10:00,2\n2025-03-34 10:00,3\n" * 6, "cannot be read"),
        ("Time (IST),c\n2025-03-14 09:00,1\n", "--timezone"),
        ("Time zone: Mars\ntime,c\n2025-03-14 09:00,1\n", "--timezone"),
        ("time,c\n25/03/14,1\n25/03/15,2\n25/03/16,3\n", "--date-order ymd"),
    ],
)
def test_what_fails_a_check_is_refused_with_its_cure(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_flags_settle_it(read):
    assert len(read(WRAPPED, lenient=True)) == 8
    stated = read("Time (IST),c\n2025-03-14 09:00,1\n", zone=ZoneInfo("Asia/Kolkata"), zone_is_given=True)
    assert times.iso(stated["c"].start_us) == "2025-03-14T03:30:00Z"
    assert means(read("time;101;102\n2025-03-14;1;-77\n2025-03-15;3;4\n", header_line=1, no_data=(-77,))) == {
        "101": 2,
        "102": 4,
    }


def test_rate_start_and_code_in_a_preamble(read):
    preamble = "# Sample rate: 0.2 kHz\n# Start time: 2025-03-14 10:00:00\n# Time zone: UTC+1\n# Missing value: -77\n"
    (found,) = read(preamble + "a [mg]\n1\n-77\n3\n").values()
    assert (times.iso(found.start_us), found.rate_hz, found.unit, found.mean) == (NINE, 200, "mg", 2)


def test_long_tables_under_any_headings(read):
    def table(heading, rows):
        return heading + "\n" + "".join(f"2025-03-14 09:{minute:02}:00,{tag},{value}\n" for minute, tag, value in rows)

    rooms = {"Kirche": 10, "Turm": 20}
    together = [(minute, room, value) for minute in range(6) for room, value in rooms.items()]
    in_turn = [(2 * minute + (value == 20), room, value) for minute, room, value in together]
    for rows in (together, in_turn, sorted(together, key=lambda row: row[1])):
        assert means(read(table("Zeit,Ort,Wert", rows))) == rooms
    assert means(read(table("time,node_id,temp", [(m, 7 + v, v) for m, _, v in together]))) == {
        "17 temp": 10,
        "27 temp": 20,
    }
    assert means(read(table("time,sky,c1", [(m, "clear" if m % 3 else "dull", m) for m in range(11)]))) == {"c1": 5}


def test_units_in_the_cells_as_grafana_formats_them(read):
    (found,) = read(
        '"Time","c1"\n2025-03-14 09:00:00,1.1 mm\n2025-03-14 10:00:00,1.3 mm\n2025-03-14 11:00:00,900 µm\n'
    ).values()
    assert (found.unit, found.mean) == ("mm", pytest.approx(1.1))


def test_parquet_and_archives(read, tmp_path):
    index = pd.date_range("2025-03-14 10:00", periods=3, freq="h", tz="Europe/Rome")
    pd.DataFrame({"c1 [mm]": [1.234, np.nan, 1.236]}, index).to_parquet(tmp_path / "table.parquet")
    content = (tmp_path / "table.parquet").read_bytes()
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("logs/table.parquet", content)
        archive.writestr("readme.txt", "about")
    zipped = (tmp_path / "two.zip").read_bytes()
    for found in (read(content), read(gzip.compress(content)), read(zipped, sheet="table.parquet")):
        assert (times.iso(found["c1"].start_us), found["c1"].unit, means(found)) == (NINE, "mm", {"c1": 1.235})
    for content, words in (
        (zipped, "--sheet"),
        (gzip.compress(gzip.compress(gzip.compress(b"1"))), "nested"),
        (gzip.compress(gzip.compress(bytes(10**7))), "unpacks to"),
    ):
        with pytest.raises(InputError, match=words):
            read(content)


SPELLINGS = [
    "%Y-%m-%d %H:%M:%S", "%Y/%m/%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M",
    "%y/%m/%d %H:%M:%S", "%m/%d/%y %H:%M", "%y.%m.%d %H:%M", "%Y%m%d%H%M", "%H:%M:%S %d/%b/%Y", "%d-%b-%y %H:%M",
    "%Y-%m-%dT%H:%M:%S%z", "%d/%m/%Y{0}%H:%M",
]  # fmt: skip
PREAMBLES = [
    "Logger export",
    "Serial{0}10442",
    "Count:{0}6",
    "Started{0}2024-11-02 10:00",
    "# firmware 2.10",
    "",
    "Site{0}Nave{0}45.1{0}9.2",
]
ZONES = {"GMT+02:00": 2, "UTC": 0, "UTC-5": -5, "PDT": -7, "Asia/Tokyo": 9}


@settings(max_examples=400)
@given(
    st.integers(0, 47_000).map(lambda hours: datetime(2021, 1, 1, tzinfo=UTC) + timedelta(hours=hours)),
    st.sampled_from([10, 60, 360]),
    st.integers(3, 40),
    st.sampled_from(SPELLINGS),
    st.sampled_from([",", ";", "\t"]),
    st.lists(st.sampled_from(PREAMBLES), max_size=4),
    st.sampled_from(["{} [{}]", "{} ({})", "{} / {}", '"{}, {}"', "row"]),
    st.sampled_from([None, *ZONES]),
    st.booleans(),
    st.booleans(),
)
def test_a_known_table_is_read_right_or_refused(
    read, start, minutes, count, spelling, mark, preamble, form, zone, in_heading, numbered
):
    start = start.replace(tzinfo=timezone(timedelta(hours=ZONES.get(zone, 0))))
    moments = [start + timedelta(minutes=minutes * n) for n in range(count)]
    units = {"crack": "µm", "air": "°F"}
    stamp = [f"Date ({zone})" if zone and in_heading else "Date", *["Time"] * ("{0}" in spelling)]
    rows = [[*stamp, *(name if form == "row" else form.format(name, unit) for name, unit in units.items())]]
    rows += [[""] * len(stamp) + list(units.values())] * (form == "row")
    first = len(rows)
    rows += [[m.strftime(spelling.format(mark)), f"{400.25 + n}", f"{50.5 - n}"] for n, m in enumerate(moments)]
    rows = (
        [["#" * (not n) if n < first else str(n - first + 1), *row] for n, row in enumerate(rows)] if numbered else rows
    )
    lines = [mark.join(row) for row in rows]
    lines[first:] = [
        re.sub(r"(\d)\.(25|5|75)\b(?![./:])", r"\1,\2", line) if mark == ";" and "." not in spelling else line
        for line in lines[first:]
    ]
    above = [line.format(mark) for line in preamble] + [f"Time zone{mark}{zone}"] * bool(zone and not in_heading)
    try:
        found = read("\n".join([*above, *lines]) + "\n")
    except InputError as error:
        assert "--date-order" in str(error)
        event("refused")
        return
    assert {name: channel.unit for name, channel in found.items()} == units
    assert means(found) == {"crack": 400.25 + (count - 1) / 2, "air": 50.5 - (count - 1) / 2}
    assert [found["air"].start_us, found["air"].end_us] == [
        times.from_datetime(moments[n].astimezone(UTC)) for n in (0, -1)
    ]
