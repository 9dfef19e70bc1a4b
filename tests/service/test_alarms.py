"""Alarms as timelines, on an injected clock."""

import tempfile
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from ingest.measurements import Batch, Reading
from ingest.store.embedded import Store
from ingest.times import DAY, MINUTE, SECOND
from service.alarms.alarm_store import acknowledge, alarms_between, events_of, reconcile
from service.alarms.checking import check_alarms
from service.alarms.lifecycle import STATES, Condition
from service.alarms.routing import queue_messages
from service.site.loading import load_site
from service.site.operation import AlarmTiming
from tests.support.product import CRACK_GAUGE, T0, make_site, sensor

LIMITS = "above = { watch = 1, warning = 2, critical = 3 }\nbelow = { warning = -1 }\n"


def timeline(folder, body):
    site = load_site(make_site(folder, body))

    def at(minute, value=None):
        now = T0 * SECOND + minute * MINUTE
        with site.open_store() as store:  # as after a restart
            store.add(Batch([] if value is None else [Reading("c1", now, value)]))
            return [(alarm.id, alarm.kind, alarm.level) for alarm in check_alarms(site, store, now) if alarm.active]

    return at


def test_a_threshold_alarm_is_raised_changes_level_and_clears(tmp_path):
    at = timeline(tmp_path, CRACK_GAUGE + LIMITS)
    assert at(0, 0.5) == []
    assert at(10, 1.2) == [(1, "threshold", "watch")]
    assert at(20, 3.0) == [(1, "threshold", "critical")]
    assert at(30, 0.9) == []
    assert at(40, -1.5) == [(1, "threshold", "warning")]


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


class Watch:
    """Readings and answers in, titles of messages out. The store is opened anew each time, as after a restart."""

    def __init__(self, folder, body=CRACK_GAUGE + LIMITS + "silent_after_minutes = 1e6\n", **recipients):
        tables = (
            f'[[recipients]]\nname = "{n}"\nurl = {{ env = "X" }}\n{more}\n'
            for n, more in (recipients or {"engineer": ""}).items()
        )
        self.site = load_site(make_site(folder, body + "".join(tables)))

    def at(self, minute, value=None, sensors=("c1",)):
        now = T0 * SECOND + minute * MINUTE
        with self.site.open_store() as store:
            store.add(Batch([Reading(name, now, value) for name in sensors if value is not None]))
            self.alarms = [alarm for alarm in check_alarms(self.site, store, now) if alarm.kind != "gap"]
            queue_messages(self.site, store, now)
            sent = store.db.execute("DELETE FROM outbox RETURNING recipient, title, body").fetchall()
        self.bodies = [body for *_, body in sent]
        return [f"{name}: {title.partition(':')[0]}" for name, title, _ in sent]

    def ack(self, minute, until=None):
        with self.site.open_store() as store:
            when = T0 * SECOND + minute * MINUTE
            acknowledge(
                store, self.alarms[0].id, "engineer", "seen on site", when, until and T0 * SECOND + until * MINUTE
            )

    @property
    def states(self):
        return [alarm.state for alarm in self.alarms]


def test_acknowledging_outlasts_a_restart_stops_reminders_and_a_worse_level_alarms_again(tmp_path):
    watch = Watch(tmp_path)
    assert watch.at(0, 2.5) == ["engineer: Warning"]
    assert "c1 reads 2.5 mm, above 2 mm. Inspect" in watch.bodies[0]
    assert watch.at(1439) == []
    assert watch.at(1440) == ["engineer: Reminder, warning"]
    watch.ack(1450)
    assert watch.at(9000) == [] and watch.states == ["acknowledged"]
    assert (watch.alarms[0].acknowledged_by, watch.alarms[0].comment) == ("engineer", "seen on site")
    assert watch.at(9010, 3.5) == ["engineer: Critical"] and watch.states == ["raised"]
    with watch.site.open_store() as store:
        trail = [(event.event, event.who) for event in events_of(store, 1)]
    assert trail == [("raised", None), ("acknowledged", "engineer"), ("worsened", None)]


def test_clearing_does_not_acknowledge(tmp_path):
    watch = Watch(tmp_path)
    watch.at(0, 2.5)
    assert watch.at(10, 0.1) == [] and watch.states == ["cleared"]
    assert watch.at(70) == ["engineer: Cleared"]
    assert watch.at(9000) == [] and watch.states == ["cleared"]
    watch.ack(9001)
    assert watch.at(9002) == [] and watch.states == []


def test_a_value_that_chatters_at_its_limit_makes_one_message(tmp_path):
    watch = Watch(tmp_path)
    within_deadband = [watch.at(minute, 2.01 if minute % 2 else 1.99) for minute in range(1, 30)]
    far_across = [watch.at(minute, 2.5 if minute % 2 else 0.5) for minute in range(30, 200)]
    assert [sent for sent in within_deadband + far_across if sent] == [["engineer: Warning"]]


def test_a_shelved_alarm_is_quiet_until_its_date_unless_it_gets_worse(tmp_path):
    watch = Watch(tmp_path)
    watch.at(0, 2.5)
    watch.ack(1, until=5000)
    assert watch.at(100, 0.5) == [] and watch.at(130, 2.5) == [] and watch.at(4999) == []
    assert watch.states == ["shelved"]
    assert watch.at(5000) == ["engineer: Warning"]
    watch.ack(5001, until=9000)
    assert watch.at(5002, 3.5) == ["engineer: Critical"]


def test_a_dead_gateway_is_one_message_and_a_short_outage_is_none(tmp_path):
    names = [f"c{n}" for n in range(23)]
    watch = Watch(tmp_path, "".join(sensor(name, "crack_gauge", "mm") for name in names))
    watch.at(0, 0.5, names)
    assert watch.at(61) == [] and watch.at(65, 0.5, names) == [] and watch.states == []
    watch.at(66, 0.5, names[:9])
    assert [sent for minute in range(67, 200) if (sent := watch.at(minute))] == [["engineer: Unknown"]]
    assert len(watch.alarms) == 1 and "any of the 23 sensors" in watch.alarms[0].message


def test_routing_by_level_and_kind_and_escalation(tmp_path):
    watch = Watch(
        tmp_path,
        custodian='level = "watch"',
        engineer='level = "warning"',
        electrician='kinds = ["silent"]',
        manager='level = "warning"\nafter_hours = 4',
    )
    assert watch.at(0, 1.5) == ["custodian: Watch"]
    assert watch.at(10, 2.5) == ["custodian: Warning", "engineer: Warning"]
    assert watch.at(249) == []
    assert watch.at(250) == ["manager: Not acknowledged, warning"]


STEPS = st.tuples(
    st.integers(1, 90), st.dictionaries(st.sampled_from("ab"), st.sampled_from(STATES[1:])), st.booleans()
)


@given(st.lists(STEPS, max_size=12))
def test_active_alarms_are_always_the_conditions_and_none_closes_unanswered(steps):
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder)) as store:
        now = T0 * SECOND
        for minutes, levels, answered in steps:
            now += minutes * MINUTE
            conditions = [Condition(key, "threshold", level, "") for key, level in levels.items()]
            alarms = reconcile(store, conditions, now, AlarmTiming())
            assert {alarm.key: alarm.level for alarm in alarms if alarm.active} == levels
            if answered and alarms:
                assert acknowledge(store, alarms[0].id, "engineer", "", now).active == alarms[0].active
        for alarm in alarms_between(store, 0, now + 1):
            assert not alarm.closed or (alarm.cleared and alarm.acknowledged)
            assert events_of(store, alarm.id)[0].event == "raised"
