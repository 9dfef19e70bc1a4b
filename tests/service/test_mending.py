"""Whatever people can enter they can correct, and the trail keeps both."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from ingest import times
from ingest.decoding import Decoder
from ingest.measurements import Batch
from service.site.loading import load_site
from tests.support.gauged_site import GaugedSite, reviewed
from tests.support.product import ACCELEROMETER, answer, exported, make_site, sensor, store_reading, telltale

pytestmark = pytest.mark.slow
CASES = Path(__file__).parents[1] / "samples" / "cases" / "files"
CRACK = sensor("c1", "crack_gauge", "mm", "above = { critical = 3 }")


def write(folder, values, heading="c1", first_hour=0):
    rows = "".join(f"2025-03-14T{first_hour + hour:02}:00Z,{value}\n" for hour, value in enumerate(values))
    (folder / "in.csv").write_text(f"time,{heading}\n{rows}")
    return folder / "in.csv"


def values(folder, name="c1", *flags):
    return [value for _, value in exported(folder, name, *flags)]


def edit(folder, old, new):
    (folder / "site.toml").write_text((folder / "site.toml").read_text().replace(old, new))


def test_an_import_shows_what_it_understood_and_stops_at_what_is_impossible(tmp_path):
    shutil.copy(CASES / "site.toml", tmp_path)
    said = telltale("import", tmp_path, CASES / "hobo_fahrenheit.csv", "--map", "Temp, °F=t1", "--dry-run").stdout
    assert "2025-03-14 10:00 CET" in said and "10 to 12.5 degC" in said and values(tmp_path, "t1") == []
    assert "--unit" in telltale("import", tmp_path, write(tmp_path, [280, 281], "t1"), code=2).stderr
    assert "not a known unit" in telltale("import", tmp_path, write(tmp_path, [1, 2], "t1 [°Ré]"), code=2).stderr
    telltale("import", tmp_path, write(tmp_path, [283.15, -999, 284.15], "t1 [°Ré]"), "--unit", "t1=K")
    assert values(tmp_path, "t1") == pytest.approx([10, 11]) and len(values(tmp_path, "t1", "--raw")) == 3


def test_a_draft_marks_its_guesses(tmp_path):
    telltale("init", tmp_path / "a", "--from", CASES / "zone_in_preamble_weather.csv")
    kinds = [one.kind for one in load_site(tmp_path / "a").sensors]
    assert kinds == ["temperature", "rain", *["wind_speed"] * 10]  # and the cloud cover, in %, is no humidity
    telltale("init", tmp_path / "b", "--from", write(tmp_path, [1, 2], "A [mm]"))
    assert 'kind = "crack_gauge"   # a guess' in (tmp_path / "b" / "site.toml").read_text()


def test_replacing_correcting_and_undoing(tmp_path):
    folder = make_site(tmp_path, CRACK)
    telltale("import", folder, write(tmp_path, [1, 2, 2.5]))
    telltale("import", folder, write(tmp_path, [2.1, 2.5, 35], first_hour=1), "--replace", "--reason", "recalibrated")
    assert values(folder) == [1, 2.1, 2.5, 35] and answer("status", folder)["state"] == "critical"
    telltale(
        "correct",
        folder,
        "--sensor",
        "c1",
        "--time",
        "2025-03-14T03:00Z",
        "--value",
        2.6,
        "--reason",
        "a typo",
        "--by",
        "Ada",
    )
    assert values(folder) == [1, 2.1, 2.5, 2.6] and answer("status", folder)["state"] != "critical"
    assert "undo that first" in telltale("undo", folder, 2, code=2).stderr
    for number, left in ((3, [1, 2.1, 2.5, 35]), (2, [1, 2, 2.5]), (1, [])):
        telltale("undo", folder, number)
        assert values(folder) == left and answer("status", folder)["sensors"][0]["samples"] == len(left)
    trail = answer("trail", folder)["amendments"]
    assert [entry["action"] for entry in trail] == ["import", "replace", "correct", "undo", "undo", "undo"]
    assert (trail[2]["by"], trail[2]["reason"], trail[2]["undone_by"]) == ("Ada", "a typo (from 35 to 2.6)", 4)


@pytest.mark.long
def test_waveforms_are_replaced_excluded_and_put_back(tmp_path):
    folder = make_site(tmp_path, ACCELEROMETER)
    old, new = np.arange(300) / 100, -np.arange(1, 101) / 100
    for samples, second, flags in ((old, 0, []), (new, 1, ["--replace"])):
        np.save(tmp_path / "a.npy", samples)
        telltale("import", folder, tmp_path / "a.npy", "--start", f"2025-03-14T09:00:0{second}Z", "--fs", 100, *flags)
    assert values(folder, "a1") == [*old[:100], *new, *old[200:]]
    telltale("undo", folder, 2)
    assert values(folder, "a1") == list(old) and answer("status", folder)["sensors"][0]["samples"] == 300
    period = "--start", "2025-03-14T09:00:01Z", "--end", "2025-03-14T09:00:05Z"
    telltale("exclude", folder, "--sensor", "a1", *period, "--reason", "the bells")
    assert values(folder, "a1") == list(old[:100])
    telltale("undo", folder, 1)
    assert answer("status", folder)["sensors"][0]["samples"] == 0


def test_an_exclusion_ends_the_alarm_and_exports_follow(tmp_path):
    site = GaugedSite(tmp_path, 120)
    site.values["c1"][24 * 110 :] += 0.5
    assert "novelty" in site.feed()
    flags = (
        "--sensor",
        "c1",
        "--start",
        times.iso(site.times_us[24 * 110]),
        "--end",
        times.iso(times.now() + times.HOUR),
    )
    heading, *_, last = telltale(
        "export", site.folder, "--series", "c1,c1.compensated", "--series", "t1"
    ).stdout.split()
    assert heading == "time,c1,c1.compensated,t1" and float(last.split(",")[2]) == pytest.approx(0.5, abs=0.05)
    telltale("exclude", site.folder, *flags, "--reason", "scaffolding on the gauge")
    assert "novelty" not in reviewed(site.site)[1] and len(values(site.folder)) == 24 * 110
    assert telltale("export", site.folder, "--sensor", "c1", "--faults").stdout.count("excluded") == 240
    telltale("exclude", site.folder, *flags, "--undo")
    assert "novelty" in reviewed(site.site)[1]
    entry = telltale("rezero", site.folder, "--sensor", "c1", "--time", flags[3]).stdout.splitlines()[-1]
    assert float(entry.split("offset = ")[1].split(",")[0]) == pytest.approx(-0.5, abs=0.05)


def test_modes_are_exported_replaced_and_undone(tmp_path):
    folder = make_site(tmp_path, ACCELEROMETER)
    for hz, flags in ((1.5, []), (1.52, ["--replace"])):
        rows = "".join(f"{1_740_000_000 + 7200 * n},{hz + n % 3 / 1000},0.01\n" for n in range(100))
        (tmp_path / "modes.csv").write_text("time,frequency_hz,damping_ratio\n" + rows)
        telltale("import", folder, tmp_path / "modes.csv", *flags)
    for number, hz in ((2, 1.52), (1, 1.5)):
        reviewed(load_site(folder))
        assert values(folder, "f1")[0] == hz and values(folder, "f1.damping") == [0.01] * 100
        telltale("undo", folder, number)
    assert reviewed(load_site(folder))[0].modes == []


def test_a_sensors_life(tmp_path):
    folder = make_site(tmp_path, CRACK)
    store_reading(folder, "c1", 3.5)
    (alarm,) = answer("status", folder)["alarms"]
    edit(folder, '"c1"', '"north"')
    assert all('was = "c1"' in telltale(command, folder, code=2).stderr for command in ("status", "check"))
    edit(folder, '"north"', '"north"\nwas = "c1"')
    (kept,) = answer("status", folder)["alarms"]
    assert (kept["id"], kept["level"], kept["cleared"], values(folder, "north")) == (
        alarm["id"],
        "critical",
        None,
        [3.5],
    )

    edit(folder, '"mm"', '"um"')
    assert 'calibration = [{ unit = "mm" }]' in telltale("status", folder, code=2).stderr
    edit(folder, '"um"', '"um"\ncalibration = [{ unit = "mm" }]')
    assert values(folder, "north") == [pytest.approx(3500)]

    edit(folder, 'was = "c1"', "retired = true")
    assert answer("status", folder)["sensors"] == [] and values(folder, "north") == [pytest.approx(3500)]


def test_a_gateways_numbers_missing_values_and_mappings_that_never_match(tmp_path):
    plain = '[[sensors]]\nid = "t"\nkind = "temperature"\nunit = "degC"\nsource = { topic = "nave/t" }\n'
    never = plain.replace('"t"', '"never"').replace(
        '"nave/t"', '"application/#", value = "object.inner", match = { fPort = 3 }'
    )
    text = (CASES / "mqtt_site.toml").read_text().replace('id = "outer"', 'id = "outer"\nno_data = [327.67]')
    (tmp_path / "site.toml").write_text(text + plain + never)
    site, batch = load_site(tmp_path), Batch()
    decoder = Decoder(site.id, site.sensors, site.zone)
    decoder.decode("application/1/device/a/event/up", (CASES / "mqtt_uplink.json").read_bytes(), times.now(), batch)
    for payload in (b"nan", b"unavailable", json.dumps("NaN").encode()):
        decoder.decode("nave/t", payload, times.now(), batch)
    with site.open_store() as store:
        store.add(batch)
    assert not batch.set_aside and exported(tmp_path, "inner") == [("2025-03-14T09:00:00.123456Z", 11.5)]
    assert values(tmp_path, "outer") == values(tmp_path, "t") == []
    assert "never matches: a message on its topic has fPort = 2" in telltale("alarms", tmp_path).stdout
