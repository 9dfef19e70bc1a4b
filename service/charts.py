"""What the jobs leave for the pages to draw, thinned so that a page is quick however long the record is."""

from typing import Any

import numpy as np

from twin.modal.identification import Identification
from twin.monitoring.novelty import Watch
from twin.monitoring.series import YEAR, Series
from twin.monitoring.thinning import extremes, thinned
from twin.monitoring.trend import Trend


def quantity_chart(measured: Series, watch: Watch | None) -> dict[str, Any]:
    """Each series is its days and its values. In the baseline, the weather-free values are the held-out errors."""
    if watch is None:
        return {"measured": _points(measured), "weather_free": None, "score": None, "baseline": None}
    before, after = watch.errors, watch.residuals
    return {
        "measured": _points(measured),
        "weather_free": _points(Series(np.r_[before.days, after.days], np.r_[before.values, after.values])),
        "score": score_chart(watch),
        "baseline": before.days[[0, -1]].tolist(),
    }


def score_chart(watch: Watch) -> list[list[float]]:
    return _points(Series(watch.chart.days, watch.chart.score.clip(-1e6, 1e6)))


def forecast_chart(trend: Trend) -> dict[str, Any]:
    free = trend.weather_free
    ahead = np.linspace(0, np.clip(free.span / 2, 30, 2 * YEAR), 5)
    low, high = np.quantile(trend.levels + np.outer(ahead / YEAR, trend.rates), [0.05, 0.95], axis=1)
    return {
        "weather_free": _points(free),
        "line": _points(Series(free.days, trend.line)),
        "ahead": [(free.days[-1] + ahead).tolist(), low.tolist(), high.tolist()],
    }


def stabilisation_chart(found: Identification, band_hz: tuple[float, float]) -> dict[str, Any] | None:
    if found.spectrum is None or found.poles is None:
        return None
    hz, values = found.spectrum.singular_values((band_hz[1] - band_hz[0]) / 500)
    shown = (hz >= band_hz[0]) & (hz <= band_hz[1]) & (values[:, 0] > 0)
    hz, decibels = hz[shown], 10 * np.log10(values[shown, 0] / values[shown, 0].max(initial=1e-300))
    kept = extremes(hz, decibels, 500)
    return {
        "spectrum": [hz[kept].round(4).tolist(), decibels[kept].round(1).tolist()],
        "poles": [found.poles.frequencies_hz.round(4).tolist(), found.poles.orders.tolist()],
        "modes": [mode.frequency_hz for mode in found.modes],
        "band": band_hz,
    }


def _points(series: Series) -> list[list[float]]:
    shown = thinned(series)
    return [shown.days.round(4).tolist(), [float(f"{value:.5g}") for value in shown.values.tolist()]]
