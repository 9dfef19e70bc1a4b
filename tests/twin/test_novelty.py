import numpy as np
import pandas as pd
import pytest

from tests.support import climate
from twin.monitoring.chart import control_chart
from twin.monitoring.drivers import Driver
from twin.monitoring.normal import NormalBehaviour
from twin.monitoring.novelty import Subject, detect_novelty
from twin.monitoring.series import YEAR, Series
from twin.monitoring.significance import Significance, of_frequency
from twin.monitoring.steps import scan_for_steps

FREQUENCY = of_frequency()


def judge(series, drivers, end, budget=1.0, significance=FREQUENCY):
    return detect_novelty({name: Subject(one, end, significance, end) for name, one in series.items()}, drivers, budget)


@pytest.mark.parametrize(
    ("mean_c", "law"),
    [(13, {"sign": 1}), (13, {"sign": -1}), (13, {"lag_days": 3.0}), (7, {"frost": 0.05})],
    ids=["rises with warmth", "falls with warmth", "lags by days", "jumps in frost"],
)
def test_no_false_alarm_in_a_year_and_a_drop_is_still_seen(mean_c, law):
    rng = np.random.default_rng(18)
    days, air = climate.weather(rng, 2, mean_c)
    series, drivers = (
        climate.measured(rng, days, climate.frequency(rng, air, **law)),
        [climate.thermometer(rng, days, air)],
    )
    healthy = judge({"f": series}, drivers, days[0] + YEAR, budget=0.1)
    assert healthy.alarms() == []
    assert any("frost" in term for term in healthy.own["f"].terms) or "frost" not in law

    summer = days[-int(YEAR * 24) :][air[-int(YEAR * 24) :].argmax()] - 10
    damaged = Series(series.days, series.values * (1 - 0.005 * (series.days > summer)))
    assert 0 < judge({"f": damaged}, drivers, days[0] + YEAR, budget=0.1).alarms()[0][0] - summer < 3


def test_unseen_seasons_and_frost_raise_no_alarm_and_hide_no_gross_fall():
    rng = np.random.default_rng(1)
    days, air = climate.weather(rng, 2, mean=8)
    series = climate.measured(rng, days, climate.frequency(rng, air, frost=0.05))
    start, drivers = days[air[: 24 * 365].argmax()], [climate.thermometer(rng, days, air)]
    series = series.between(start, start + 330)
    found = judge({"f": series}, drivers, start + 30)
    watch = found.own["f"]
    frozen = np.interp(watch.measured.days, days, air) < -1
    assert found.alarms() == []
    assert frozen.any() and watch.expected.new_weather[frozen].all() and not watch.measurable[frozen].any()
    for ramp_days in (0.01, 60):
        fallen = Series(series.days, series.values * (1 - 0.15 * ((series.days - start - 120) / ramp_days).clip(0, 1)))
        ((began, ended, _),) = judge({"f": fallen}, drivers, start + 30).alarms()
        assert 120 < began - start < 121 + ramp_days and ended is None


def test_a_small_step_shows_against_the_others_outside_the_baselines_weather():
    """Six frequencies of a tie-rod follow its tension, which the thermometer explains only in part."""
    rng = np.random.default_rng(6)
    days, air = climate.weather(rng, 0.6)
    tension = -0.004 * air + 0.01 * climate.wandering(rng, len(days), 12)
    onset, drops = days[0] + 170, [0.001, 0.006, 0.002, 0.001, 0.004, 0.002]
    for size in (0, 1):
        series = {
            f"f{n}": Series(days, tension / (1 + n / 5) - size * drop * (days > onset) + rng.normal(0, 3e-4, len(days)))
            for n, drop in enumerate(drops)
        }
        alarms = judge(series, [climate.thermometer(rng, days, air)], days[0] + 42).alarms()
        assert [(0 < start - onset < 3, end) for start, end, _ in alarms] == [(True, None)] * size


def test_steps_are_the_same_however_the_record_is_fed_and_end_when_they_go_back():
    rng = np.random.default_rng(7)
    days, air = climate.weather(rng, 0.4, mean=20)
    age = days - days[0]
    values = climate.frequency(rng, air) + rng.normal(0, 0.002, len(days)) - 0.02 * ((age > 50) & (age < 90))

    def steps(until):
        drivers = [Driver("air", Series(days, air).where(age < until), freezes=True)]
        return scan_for_steps({"f": Series(days, values).where(age < until)}, drivers, {"f": FREQUENCY}, 0.1).steps["f"]

    (early,), (late,) = steps(60), steps(140)
    assert (early.onset, early.size, early.end) == (late.onset, pytest.approx(late.size, rel=0.01), None)
    assert (late.onset - days[0], late.end - days[0], late.size) == pytest.approx((50, 90, -0.02), rel=0.15)


def test_nothing_alarms_below_the_least_change():
    rng = np.random.default_rng(8)
    days = np.arange(24 * 60) / 24
    series = {"c": Series(days, rng.normal(0, 1e-4, len(days)) + 0.005 * (days > 40))}
    assert judge(series, [], 30, significance=Significance(0.001)).alarms()
    found = judge(series, [], 30, significance=Significance(0.01))
    assert (found.alarms(), found.own["c"].detectable) == ([], 0.01)


def test_a_dead_thermometer_means_wider_limits_and_a_short_baseline_means_learning():
    rng = np.random.default_rng(2)
    days, air = climate.weather(rng, 1)
    series = {"f": climate.measured(rng, days, climate.frequency(rng, air))}
    drivers = [climate.thermometer(rng, days[: 24 * 100], air[: 24 * 100])]
    watch = judge(series, drivers, days[0] + 90).own["f"]
    assert watch.state == "fewer drivers" and watch.detectable < 0.03
    assert judge(series, drivers, days[0] + 3).own == {}


def test_a_stray_reading_does_not_end_a_thermometers_outage():
    days = np.arange(2400) / 24
    air = Series(days, 15 + 5 * np.sin(2 * np.pi * days)).where((days < 50) | (days == 55) | (days >= 60))
    assert Driver("air", air).known(np.array([49.0, 55.0, 60.1])).tolist() == [True, False, True]


def test_without_drivers_the_modes_are_held_to_each_other():
    rng = np.random.default_rng(3)
    days, air = climate.weather(rng, 2)
    series = {name: climate.measured(rng, days, climate.frequency(rng, air)) for name in "abc"}
    assert judge(series, [], days[0] + YEAR).alarms() == []
    onset = days[0] + 500
    series["b"] = Series(series["b"].days, series["b"].values - 0.005 * (series["b"].days > onset))
    start, _, names = judge(series, [], days[0] + YEAR).alarms()[0]
    assert 0 < start - onset < 3 and names[0].startswith("b")
    creeping = series["a"].values - 0.01 * ((series["a"].days - onset) / 200).clip(0)
    series = {"a": Series(series["a"].days, creeping), "c": series["c"]}
    assert "a against the others" in judge(series, [], days[0] + YEAR).alarms()[0][2]


def chart_of(values, kept=slice(None)):
    days = np.arange(len(values)) / 24
    later = Series(days, values).where(days >= YEAR).where(kept)
    return control_chart(Series(days, values).where(days < YEAR), later, (np.zeros(len(later)),) * 2, 1.0)


@pytest.mark.parametrize("memory_hours", [0.01, 12, 120])
def test_the_budget_holds_however_correlated_the_noise_and_with_values_missing(memory_hours):
    rng, count = np.random.default_rng(4), 0
    for _ in range(20):
        values = climate.wandering(rng, 3 * 8766, memory_hours) + rng.standard_normal(3 * 8766)
        count += len(chart_of(values, np.repeat(rng.random(731), 24)[: 2 * 8766] > rng.random(2 * 8766)).episodes)
    assert count <= 40


def test_slow_drift_alarms_a_lone_outlier_does_not_and_a_gap_clears_nothing():
    noise = np.random.default_rng(5).standard_normal(2 * 8766)
    hours = np.arange(len(noise))
    assert chart_of(noise + 100 * (hours == 10_000)).episodes == []
    (drift,) = chart_of(noise - np.maximum(hours - 8766, 0) / 8766).episodes
    assert drift.horizon >= 10 and drift.start < 1.5 * YEAR and drift.end is None
    (step,) = chart_of(noise + 3 * (hours > 9000), kept=np.r_[0:500, 5000:5001]).episodes
    assert step.end is None


def test_dam_crack_is_predicted_from_2009_on(field):
    table = pd.read_excel(field / "dam_crack" / "ThemeA_data_fmt03.xlsx", index_col="Date")

    def column(name):
        known = table[name].dropna()
        return Series(known.index.as_unit("s").asi8 / 86400, known.to_numpy())

    crack, cut = column("C4_C5"), pd.Timestamp("2009-01-01").timestamp() / 86400
    drivers = [Driver("level", column("Water_Level")), Driver("air", column("Tb"), freezes=True)]
    later = crack.where(crack.days >= cut)
    expected = NormalBehaviour(crack.where(crack.days < cut), drivers, Significance()).expect(later.days)
    assert np.sqrt(np.mean((expected.values - later.values) ** 2)) <= 0.45
