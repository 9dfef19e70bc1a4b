import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import telltale
from tests.support.interface import stored_site
from tests.support.product import answer, exported
from tests.support.product import telltale as command
from tests.support.vibration import ambient

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
LOGGER = ROOT / "service" / "templates" / "bell-tower" / "logger.csv"
SETTINGS = """
import locale, logging, os, signal, sys, warnings
import matplotlib, numpy, pandas, scipy.special, urllib3

def settings():
    root = logging.getLogger()
    return (dict(os.environ), root.level, root.handlers[:], numpy.geterr(), numpy.get_printoptions(), sys.excepthook,
            matplotlib.rcParams._get("backend"), warnings.filters[:], signal.getsignal(2), locale.getlocale())

before = settings()
import telltale
assert settings() == before
telltale.identify_modes(numpy.random.default_rng(0).normal(size=(9000, 2)), 25)
assert settings()[:7] == before[:7]
"""


@pytest.mark.long
def test_the_manuals_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.search(r"```sh\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)[1].splitlines():
        command(*line.split()[1:])
    tried = doctest.testfile(str(ROOT / "docs" / "python.md"), module_relative=False, encoding="utf-8")
    assert tried.attempted > 15 and tried.failed == 0


def test_importing_and_using_it_changes_no_global_setting():
    bare = {name: value for name, value in os.environ.items() if not name.endswith(("_NUM_THREADS", "_LOG_LEVEL"))}
    done = subprocess.run([sys.executable, "-c", SETTINGS], env=bare, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_trend_is_the_commands_also_with_drivers_in_a_table_of_their_own():
    table = telltale.read(LOGGER)
    found = telltale.fit_trend(table["crack-north"], drivers=table[["air"]].tz_convert("Asia/Tokyo"), threshold=2)
    printed = answer("analyse", "trend", LOGGER, "--value", "crack-north", "--drivers", "air", "--threshold", 2)
    assert found.model_dump(mode="json") == printed


def test_an_index_of_times_gives_the_rate_and_its_gaps_stay_gaps():
    record = pd.DataFrame(ambient([3.0], 0.02, [1.0, 0.6], seconds=600))
    record.index = pd.date_range("2025-03-01", periods=len(record), freq="40ms", tz="Europe/Rome")
    found = telltale.identify_modes(record.drop(record.index[5000:5500]))
    assert [mode.frequency_hz for mode in found.modes] == pytest.approx([3.0], rel=0.01)
    assert found.start == record.index[0] and "500 missing" in next(iter(found.channel_findings.values()))


def test_a_stored_sites_modes_and_waveforms_come_as_tables(tmp_path):
    site = telltale.open_site(stored_site(tmp_path))
    first = site.modes().query("mode == 'f1'")["frequency_hz"]
    assert len(first) == 240 and first.iloc[-1] == site.status().modes[0].frequency_hz
    assert site.readings("a0").tolist() == [value for _, value in exported(tmp_path / "site", "a0")]
    assert site.readings("c1", end="2001-01-01").empty and site.modes(end="2001-01-01").empty


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda table: telltale.identify_modes(np.zeros((2, 9000)), 25), "a row for each sample"),
        (lambda table: telltale.identify_modes(np.zeros((9000, 2))), "give the rate"),
        (lambda table: telltale.fit_trend(table), "name the column"),
        (lambda table: telltale.fit_trend(table, "crack-nort"), "did you mean 'crack-north'"),
        (lambda table: telltale.fit_trend(table.reset_index(), "air"), "whose index is times"),
        (lambda table: telltale.fit_trend(table.assign(note="dry"), "note"), "does not hold numbers"),
        (lambda table: telltale.detect_novelty(table, train_until="2030-01-01"), "some after it"),
    ],
)
def test_bad_input_is_named(call, said):
    with pytest.raises(ValueError, match=said):
        call(telltale.read(LOGGER))
