"""What the jobs leave for the pages to draw, thinned so that a page is quick however long the record is."""

import numpy as np

from twin.documents import Document, Real
from twin.modal.identification import Identification
from twin.monitoring.novelty import Watch
from twin.monitoring.series import YEAR, Series
from twin.monitoring.thinning import extremes, thinned
from twin.monitoring.trend import Trend

Points = tuple[list[float], list[Real]]  # for a series, its days since 1970 and its values
ALL_TOGETHER = "all together"  # the key of a group's joint chart, which no sensor's id can be


class QuantityChart(Document):
    weather_free: Points | None = None  # in the baseline, the held-out errors
    score: Points | None = None
    baseline: tuple[float, float] | None = None


class TrendChart(Document):
    weather_free: Points
    line: Points
    ahead: tuple[list[float], list[float], list[float]]  # days, and the 90 % band


class StabilisationChart(Document):
    spectrum: Points
    poles: Points
    modes: list[float]
    band: tuple[float, float]


class DatedStabilisationChart(StabilisationChart):
    start: int


class DrawnMode(Document):
    frequency_hz: float
    measured_hz: float | None
    percent: list[list[int]]  # (axes, points), of the largest motion


class ModelChart(Document):
    model: str  # its fingerprint
    points: list[list[float]]
    triangles: list[list[int]]
    zones: list[int]
    calibrated: bool
    modes: list[DrawnMode]


class PlanChart(Document):
    inputs: str
    walls: list[list[float]]


def quantity_chart(watch: Watch | None) -> QuantityChart:
    if watch is None:
        return QuantityChart()
    before, after = watch.errors, watch.residuals.where(watch.measurable)
    return QuantityChart(
        weather_free=_points(Series(np.r_[before.days, after.days], np.r_[before.values, after.values])),
        score=score_chart(watch),
        baseline=(before.days[0], before.days[-1]),
    )


def score_chart(watch: Watch) -> Points:
    return _points(Series(watch.chart.days, watch.chart.score.clip(-1e6, 1e6)))


def forecast_chart(trend: Trend) -> TrendChart:
    free = trend.weather_free
    ahead = np.linspace(0, np.clip(free.span / 2, 30, 2 * YEAR), 5)
    low, high = np.quantile(trend.levels + np.outer(ahead / YEAR, trend.rates), [0.05, 0.95], axis=1)
    band = (free.days[-1] + ahead).tolist(), low.tolist(), high.tolist()
    return TrendChart(weather_free=_points(free), line=_points(Series(free.days, trend.line)), ahead=band)


def stabilisation_chart(found: Identification, band_hz: tuple[float, float]) -> StabilisationChart | None:
    if found.spectrum is None or found.poles is None:
        return None
    hz, values = found.spectrum.singular_values((band_hz[1] - band_hz[0]) / 500)
    shown = (hz >= band_hz[0]) & (hz <= band_hz[1]) & (values[:, 0] > 0)
    hz, decibels = hz[shown], 10 * np.log10(values[shown, 0] / values[shown, 0].max(initial=1e-300))
    kept = extremes(hz, decibels, 500)
    return StabilisationChart(
        spectrum=(hz[kept].round(4).tolist(), decibels[kept].round(1).tolist()),
        poles=(found.poles.frequencies_hz.round(4).tolist(), found.poles.orders.tolist()),
        modes=[mode.frequency_hz for mode in found.modes],
        band=band_hz,
    )


def _points(series: Series) -> Points:
    shown = thinned(series)
    return shown.days.round(4).tolist(), [float(f"{value:.5g}") for value in shown.values.tolist()]
