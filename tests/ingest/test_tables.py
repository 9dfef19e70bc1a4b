"""Tables as people save them give the same result as a clean one."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest import times
from ingest.errors import InputError
from ingest.files import table
from ingest.files.formats import read_pieces
from ingest.files.reading import ReadJob, ReadOptions

MOMENTS = [datetime(2025, 3, day, hour, 30, tzinfo=UTC) for day, hour in ((1, 10), (2, 0), (13, 15), (14, 12))]
CRACK, AIR = [0.412, 1.5, np.nan, -0.03], [11.25, 1204.5, 9.0, 8.5]
CLEAN = (
    "time,crack,air\n2025-03-01T10:30:00,0.412,11.25\n2025-03-02T00:30:00,1.5,1204.5\n"
    "2025-03-13T15:30:00,,9\n2025-03-14T12:30:00,-0.03,8.5\n"
)
ITALIAN = CLEAN.replace(",", ";").replace(".", ",")
ROME = ZoneInfo("Europe/Rome")


@pytest.fixture
def read(tmp_path):
    def reader(content, **options):
        path = tmp_path / "table.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        reader.job = ReadJob(path, ReadOptions(**options))
        return list(read_pieces(reader.job))

    return reader


def dated(pattern, delimiter=",", heading="time"):
    rows = [
        [moment.strftime(pattern), *row.split(",")[1:]] for moment, row in zip(MOMENTS, CLEAN.split()[1:], strict=True)
    ]
    return "\n".join(delimiter.join(row) for row in [[heading, "crack", "air"], *rows])


def assert_clean(pieces):
    crack, air = pieces
    assert crack.times_us.tolist() == [times.from_datetime(moment) for moment in MOMENTS]
    np.testing.assert_array_equal([crack.values, air.values], [CRACK, AIR])


SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": ITALIAN,
    "grouped thousands": ITALIAN.replace("1204,5", "1.204,5"),
    "quoted thousands": CLEAN.replace("1204.5", '"1,204.5"'),
    "declared separator": "sep=;\n" + ITALIAN,
    "title rows": "Crack survey, north aisle\n2025-03-20\n\nExported by,LoggerSoft 3\n" + CLEAN,
    "comments": "# logger 7\n" + CLEAN + "# end\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "no header": CLEAN.partition("\n")[2],
    "upper case": CLEAN.upper(),
    "padded": CLEAN.replace(",", " , "),
    "all quoted": "\n".join('"' + row.replace(",", '","') + '"' for row in CLEAN.split()),
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",NaN,").replace(",", "   "),
    "other missing marks": CLEAN.replace(",,", ",#N/A,"),
    "row numbers": "\n".join(f"{n - 1 if n else ''},{row}" for n, row in enumerate(CLEAN.split())),
    "header repeated": CLEAN.replace("2025-03-13", "time,crack,air\n2025-03-13"),
    "day first": dated("%d/%m/%Y %H:%M"),
    "month first": dated("%m/%d/%y %I:%M:%S %p"),
    "dotted": dated("%d.%m.%Y %H.%M.%S", ";"),
    "month names": dated("%d-%b-%Y %H:%M"),
    "month in words": dated("%B %d, %Y %H:%M", ";"),
    "compact": dated("%Y%m%d%H%M"),
    "date and time apart": dated("%d/%m/%Y,%H:%M:%S", heading="Data,Ora"),
    "offsets": CLEAN.replace(":30:00", ":00:00-00:30"),
    "epoch": "\n".join(
        [CLEAN.split()[0], *(f"{m.timestamp():.0f}{r[19:]}" for m, r in zip(MOMENTS, CLEAN.split()[1:], strict=True))]
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_same_result_however_it_was_saved(read, form):
    assert_clean(read(SAVED_AS[form]))
    assert not read.job.refusals


@pytest.mark.parametrize(
    "heading",
    [
        "time,crack [µm],air (°C)",
        "time,crack / µm,air / °C",
        "time,crack [µm],air\n-,-,°C",
        "time,crack,air\n,µm,°C",
        "time,crack,air\n[-],[µm],[°C]",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_units_in_the_header(read, heading, encoding):
    pieces = read(CLEAN.replace("time,crack,air", heading).encode(encoding))
    assert_clean(pieces)
    assert [(piece.name, piece.unit) for piece in pieces] == [("crack", "µm"), ("air", "°C")]


def test_workbook_with_a_cover_sheet_and_a_title(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this survey"])
    sheet = book.create_sheet("Readings")
    for row in (["North aisle"], [], ["Date", "Time", "crack", "air"]):
        sheet.append(row)
    for moment, crack, air in zip(MOMENTS, CRACK, AIR, strict=True):
        sheet.append([moment.date(), moment.time(), None if np.isnan(crack) else crack, air])
    book.save(tmp_path / "book.xlsx")
    assert_clean(read((tmp_path / "book.xlsx").read_bytes()))


def test_a_table_of_sensor_and_value(read):
    pieces = read("time,sensor,value\n2025-03-01,c1,1.5\n2025-03-01,t1,9\n2025-03-02,c1,1.6\n")
    assert {piece.name: piece.values.tolist() for piece in pieces} == {"c1": [1.5, 1.6], "t1": [9]}


def test_ambiguous_dates_name_the_flag_that_settles_them(read):
    text = "time,c\n01/02/2025,1\n01/03/2025,2\n"
    with pytest.raises(InputError, match=r"'01/02/2025'.*--date-order dmy"):
        read(text)
    assert times.iso(read(text, date_order="mdy")[0].times_us[0]) == "2025-01-02T00:00:00Z"
    settled_late = "time,c\n" + "01/02/2025,1\n" * 5000 + "13/02/2025,1\n"
    assert times.iso(read(settled_late)[0].times_us[0]) == "2025-02-01T00:00:00Z"


def test_an_ambiguous_comma_names_the_flag_that_settles_it(read):
    text = "time\tc\n2025-03-01\t1,234\n2025-03-02\t1,250\n"
    with pytest.raises(InputError, match="--decimal comma"):
        read(text)
    assert read(text, decimal="comma")[0].values.tolist() == [1.234, 1.25]
    assert read(text, decimal="point")[0].values.tolist() == [1234, 1250]


def test_bad_cells_and_rows_are_set_aside_by_line(read):
    crack, _ = read(
        CLEAN + "2025-03-15T00:00:00,0.4x,1\n2025-02-30T00:00:00,1,1\n" + CLEAN.split()[1] + ",7\n" + CLEAN[15:]
    )
    assert np.isfinite(crack.values).sum() == 6
    assert {item.source[-6:]: item.reason[:10] for item in read.job.set_aside} == {
        "line 6": "not a numb",
        "line 7": "no time, o",
        "line 8": "more cells",
    }


def test_without_timestamps_an_empty_cell_keeps_later_samples_in_place(read):
    (piece,) = read("a1\n0.5\n\n0.7\n\n", rate_hz=10.0, start_us=0)
    assert piece.times_us[np.isfinite(piece.values)].tolist() == [0, 200_000]


@pytest.mark.parametrize("text", ["a,b\nNaN,NaN\n1,2\n3,4\n", "NaN,NaN\n1,2\n3,4\n", "a,b\nca. 0.5,n/a\n1,2\n3,4\n"])
def test_a_first_row_without_values_is_not_the_header(read, text):
    np.testing.assert_array_equal(read(text)[0].values, [np.nan, 1, 3])


TOA5 = '"TOA5","St","CR1000X","1","OS","CPU:p","2","Hourly"\n"TIMESTAMP","RECORD","c(1)"\n"TS","RN","mm"\n"","","Avg"\n'


def test_a_campbell_toa5_file_is_read_with_its_units_and_missing_values(read):
    rows = [
        '"2025-03-01 21:00:00",7,0.5',
        '"2025-03-01 22:00:00",8,"NAN"',
        '"2025-03-01 23:00:00",0,NAN',
        '"2025-03-01 24:00:00",1,0.6',
    ]
    (piece,) = read(TOA5 + "\r\n".join(rows))
    assert (read.job.format, piece.name, piece.unit) == ("TOA5", "c(1)", "mm")
    np.testing.assert_array_equal(piece.values, [0.5, np.nan, np.nan, 0.6])
    assert np.diff(piece.times_us).tolist() == [times.HOUR] * 3
    assert [len(piece.values) for piece in read(TOA5)] == [0]


@pytest.mark.parametrize("minutes", [60, 30, 1])
@pytest.mark.parametrize("newest_first", [False, True])
def test_the_repeated_autumn_hour_is_kept_in_order(read, monkeypatch, minutes, newest_first):
    monkeypatch.setattr(table, "CHUNK_VALUES", 1)  # so that the hour straddles two chunks
    starts = [times.from_datetime(datetime(year, 10, day, 22, tzinfo=UTC)) for year, day in ((2024, 26), (2025, 25))]
    true = [start + n * times.MINUTE for start in starts for n in range(0, 300, minutes)][:: -1 if newest_first else 1]
    pieces = read("time,c\n" + "".join(f"{times.to_datetime(t, ROME):%Y-%m-%d %H:%M},1\n" for t in true), zone=ROME)
    assert np.concatenate([piece.times_us for piece in pieces]).tolist() == true


def test_rows_of_a_reset_clock_are_set_aside(read):
    pieces = read(CLEAN.replace("2025-03-13", "1970-01-01T00:00:05,7,7\n1970-01-01T00:10:05,8,8\n2025-03-13"))
    assert_clean(pieces)
    assert [item.reason.split(",")[0] for item in read.job.set_aside] == ["impossible time: before 1972"] * 2


def test_a_time_that_spring_skips_is_set_aside(read):
    (piece,) = read("time,c\n2025-03-30 01:30,1\n2025-03-30 02:30,2\n2025-03-30 03:30,3\n", zone=ROME)
    assert piece.values.tolist() == [1, 3]
    assert "--timezone" in read.job.set_aside[0].reason


@settings(max_examples=300)
@given(
    st.binary(max_size=20),
    st.integers(0, len(CLEAN)),
    st.sampled_from([CLEAN, ITALIAN, TOA5, SAVED_AS["date and time apart"]]),
)
def test_a_damaged_table_is_read_or_refused_by_a_message_of_ours(read, junk, place, text):
    try:
        pieces = read(text.encode()[:place] + junk + text.encode()[place + 3 :])
    except InputError as error:
        assert "cannot be read as text" not in str(error)  # junk may be the signature of a library's format
    else:
        assert all(piece.times_us is None or len(piece.times_us) == len(piece.values) for piece in pieces)


@pytest.mark.parametrize(("delimiter", "decimal"), [(",", "."), (";", ",")])
def test_a_wide_long_table_gives_every_value_and_names_its_bad_cell(read, delimiter, decimal):
    truth = np.random.default_rng(0).normal(size=(25_000, 12)).round(4)
    rows = [[f"{value:.4f}".replace(".", decimal) for value in row] for row in truth.tolist()]
    for (row, column), cell in {(5000, 1): "", (6000, 2): "n/a", (7000, 3): "inf", (8000, 4): "0x1F"}.items():
        rows[row][column], truth[row, column] = cell, np.nan
    rows[9000][5] = f" {rows[9000][5]} "
    stamps = np.datetime64("2025-03-01T00:00:00") + 60 * np.arange(len(rows))
    names = [f"c{number}" for number in range(12)]
    lines = [["time", *names], *([str(stamp), *row] for stamp, row in zip(stamps, rows, strict=True))]
    pieces = read("".join(delimiter.join(line) + "\n" for line in lines))
    for name, column in zip(names, truth.T, strict=True):
        own = [piece for piece in pieces if piece.name == name]
        np.testing.assert_array_equal(np.concatenate([piece.values for piece in own]), column)
        np.testing.assert_array_equal(np.concatenate([p.times_us for p in own]), stamps.astype("M8[us]").astype(int))
    assert read.job.refusals == {"not a number, in the column 'c4'": 1}
