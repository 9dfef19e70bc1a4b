import numpy as np
import pytest
from scipy.stats import linregress, t

from tests.benchmarks import cracks
from tests.support import climate
from twin.errors import ModelError
from twin.monitoring.series import YEAR, Series
from twin.monitoring.trend import fit_trend


@pytest.mark.long
def test_monza_crack_over_100_runs():
    assert [text for text, met in cracks.run(None) if not met] == []


def test_on_white_noise_the_rate_is_that_of_least_squares_and_no_surer():
    rng = np.random.default_rng(0)
    days = np.sort(rng.uniform(0, 400, 50))
    values = 0.3 * days / YEAR + rng.normal(0, 0.02, 50)
    rate, line = fit_trend(Series(days, values)).rate, linregress(days / YEAR, values)
    assert rate.value == pytest.approx(line.slope, abs=0.3 * line.stderr)
    assert 0.95 < (rate.high - rate.low) / (2 * t.ppf(0.95, 48) * line.stderr) < 1.6


def test_a_logged_crack_loses_its_weather_and_its_threshold_gets_a_date():
    rng = np.random.default_rng(1)
    days, air = climate.weather(rng, 2)
    years = (days - days[0]) / YEAR
    opening = 0.5 + 0.02 * years + 0.18 * np.maximum(years - 1.4, 0)
    readings = opening - 0.012 * (climate.in_the_wall(air, 2.0) - 13) + rng.normal(0, 0.004, len(days))
    trend = fit_trend(Series(days, readings), [climate.thermometer(rng, days, air)])
    assert trend.rate.value == pytest.approx(0.2, rel=0.05)
    assert trend.breaks[-1].day.value == pytest.approx(days[0] + 1.4 * YEAR, abs=10)
    probability, day = trend.reaching(1.0, rising=True)
    assert (probability, day.value) == pytest.approx((1, days[-1] + (1 - opening[-1]) / 0.2 * YEAR), abs=40)
    assert day.low < day.value < day.high
    assert trend.reaching(0.0, rising=False)[0] == 0


def test_two_changes_of_rate_and_a_misread_value():
    days = np.arange(0, 12 * YEAR, 30.0)
    values = np.interp(days / YEAR, [0, 4, 8, 12], [0, 0.04, 0.44, 0.46]) + np.random.default_rng(2).normal(
        0, 0.005, len(days)
    )
    values[20] += 1
    breaks = fit_trend(Series(days, values)).breaks
    assert [change.day.value / YEAR for change in breaks] == pytest.approx([4, 8], abs=0.3)
    assert [change.rate_after.value for change in breaks] == pytest.approx([0.1, 0.005], abs=0.005)


def test_readings_without_noise_and_too_few_readings():
    days = np.arange(0, 900, 30.0)
    for slope in (0.0, 1.0):
        trend = fit_trend(Series(days, 2 + slope * days / YEAR))
        assert (trend.rate.value, trend.breaks) == (pytest.approx(slope, abs=1e-6), [])
    with pytest.raises(ModelError, match="needs 8 readings"):
        fit_trend(Series(days[:5], days[:5]))
