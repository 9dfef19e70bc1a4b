"""Detection on the Z24 bridge, and on invented records that real ones inspired."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest

from service.site.loading import load_site
from tests.support.gauged_site import reviewed
from tests.support.product import answer, telltale
from tests.support.z24 import DAMAGED, HEALTHY_UNTIL, lived_z24

pytestmark = pytest.mark.slow
SIGNALS = Path(__file__).parents[1] / "samples" / "cases" / "signals"


@pytest.mark.parametrize("thermometers", [["Tair"], ["Tair", "TP", "TS"]], ids=["air", "three thermometers"])
@pytest.mark.long
def test_z24_fed_week_by_week(tmp_path, field, thermometers):
    lived = lived_z24(tmp_path, field, thermometers)
    assert lived.days_in_warning(HEALTHY_UNTIL) <= 10
    assert lived.judged_share >= 0.8
    assert lived.lasting_alarm_since <= DAMAGED + timedelta(days=4)


def test_a_structure_that_stiffens_as_frost_goes_on_is_healthy():
    flags = "--values", "f1,f2,f3,f4", "--drivers", "air", "--train-until", "2024-12-02"
    assert answer("analyse", "novelty", SIGNALS / "frost.csv", *flags)["alarms"] == []


def test_a_column_that_is_not_judged_is_not_headed_no_alarm(tmp_path):
    table = pd.read_csv(SIGNALS / "frost.csv")
    table.loc[4000:, "f2"] = -9999
    table.to_csv(tmp_path / "dead.csv", index=False)
    flags = "--values", "f1,f2", "--drivers", "air", "--train-until", "2025-04-01"
    said = telltale("analyse", "novelty", tmp_path / "dead.csv", *flags).stdout
    assert said.startswith("Not judged") and "No alarm" not in said and "a code for no data" in said


def test_a_ramp_that_stopped():
    found = answer("analyse", "trend", SIGNALS / "ramp_then_still.csv", "--value", "crack", "--drivers", "air")
    dates = [datetime.fromisoformat(change["time"]) for change in found["change_points"]]
    near = [datetime(year, 1, 1, tzinfo=UTC) for year in (2019, 2022)]
    assert all(abs(date - one) < timedelta(days=300) for date, one in zip(dates, near, strict=True))
    assert found["low"] < 0 < found["high"]


def test_parallel_sensors_show_both_modes():
    found = answer("analyse", "modes", SIGNALS / "parallel_sensors.txt", "--fs", 40, "--fmax", 7)
    assert [mode["frequency_hz"] for mode in found["modes"]] == pytest.approx([1.28, 1.45], abs=0.01)


def test_a_young_site_gives_no_warning_for_a_micrometre(tmp_path):
    logger = Path(__file__).parents[2] / "service" / "templates" / "bell-tower" / "logger.csv"
    (tmp_path / "first.csv").write_text("".join(logger.read_text().splitlines(keepends=True)[:1701]))
    telltale("init", tmp_path / "site", "--from", tmp_path / "first.csv")
    telltale("import", tmp_path / "site", tmp_path / "first.csv")
    assert "novelty" not in reviewed(load_site(tmp_path / "site"))[1]
