"""Alarms as timelines, on an injected clock."""

import tempfile
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from ingest.measurements import Batch, Reading
from ingest.store.embedded import Store
from ingest.times import DAY, MINUTE, SECOND
from service.alarms.book import STATES, Condition, reconcile, stored_alarms, worst
from service.alarms.checking import check_alarms
from service.site.loading import load_site
from tests.support.product import CRACK_GAUGE, T0, make_site

LIMITS = "above = { watch = 1, warning = 2, critical = 3 }\nbelow = { warning = -1 }\n"


def timeline(folder, body):
    site = load_site(make_site(folder, body))

    def at(minute, value=None):
        now = T0 * SECOND + minute * MINUTE
        with site.open_store() as store:  # as after a restart
            store.add(Batch([] if value is None else [Reading("c1", now, value)]))
            return [(alarm.id, alarm.kind, alarm.level) for alarm in check_alarms(site, store, now)[1]]

    return at


def test_a_threshold_alarm_is_raised_changes_level_and_closes(tmp_path):
    at = timeline(tmp_path, CRACK_GAUGE + LIMITS)
    assert at(0, 0.5) == []
    assert at(10, 1.2) == [(1, "threshold", "watch")]
    assert at(20, 3.0) == [(1, "threshold", "critical")]
    assert at(30, 0.9) == []
    assert at(40, -1.5) == [(2, "threshold", "warning")]


def test_silence_is_unknown_and_does_not_hide_a_warning(tmp_path):
    at = timeline(tmp_path, CRACK_GAUGE + LIMITS)
    assert at(0) == [(1, "silent", "unknown")]
    assert at(1, 2.5) == [(2, "threshold", "warning")]
    assert at(60) == [(2, "threshold", "warning")]
    assert at(62) == [(2, "threshold", "warning"), (3, "silent", "unknown")]


def test_a_gauge_read_weekly_is_silent_after_three_missed_readings(tmp_path):
    at, week = timeline(tmp_path, CRACK_GAUGE), 7 * DAY // MINUTE
    for n in range(3):
        at(n * week, 0.5)
    assert at(5 * week - 1) == []
    assert at(5 * week + 1) == [(1, "silent", "unknown")]


def test_a_gap_is_shown_for_a_day_and_a_new_interval_is_no_gap(tmp_path):
    at = timeline(tmp_path, CRACK_GAUGE + "silent_after_minutes = 9999")
    for minute in range(8):
        at(minute, 0.5)
    for minute in range(10, 100, 10):
        found = at(minute, 0.5)
    assert found == []
    assert [kind for _, kind, _ in at(150, 0.5)] == ["gap"]
    assert at(150 + DAY // MINUTE) == []


@given(st.lists(st.dictionaries(st.sampled_from("abc"), st.sampled_from(STATES[1:])), max_size=8))
def test_open_alarms_are_always_the_conditions_and_keep_their_numbers(steps):
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
        numbers, raised = {}, 0
        for now, levels in enumerate(steps):
            alarms = reconcile(store, [Condition(key, "test", level, "") for key, level in levels.items()], now)
            assert {alarm.key: alarm.level for alarm in alarms} == levels
            assert all(numbers.get(alarm.key, alarm.id) == alarm.id for alarm in alarms)
            assert (worst(levels.values()) == "normal") == (not alarms)
            raised += len(levels.keys() - numbers.keys())
            numbers = {alarm.key: alarm.id for alarm in alarms}
        assert len(stored_alarms(store, closed_too=True)) == raised
