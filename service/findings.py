"""Findings of novelty and trends as JSON, for the jobs and the commands alike."""

import math
from typing import Any

import numpy as np

from ingest import times
from twin.monitoring.novelty import Watch
from twin.monitoring.series import YEAR
from twin.monitoring.trend import Estimate, Trend

_RECENT_DAYS, _RECENT_VALUES = 3.0, 3


def day_text(day: float | None) -> str | None:
    """To the second; None for never."""
    return times.iso(round(day * 86400) * times.SECOND) if day is not None and math.isfinite(day) else None


def describe_watch(watch: Watch | None) -> dict[str, Any]:
    """`change` is the weather-free median of the last days, or of an alarm's. `score` is beyond ±1 in an alarm."""
    if watch is None:
        empty = dict.fromkeys(["change", "score", "judged_share", "last_judged", "alarm_since"])
        return {"state": "learning", "terms": [], **empty}
    residuals, episode = watch.residuals, watch.open_episode
    since = max(residuals.days.max(initial=0) - _RECENT_DAYS, episode.start if episode else 0)
    recent = max(_RECENT_VALUES, int(np.sum(residuals.days > since)))
    return {
        "state": watch.state,
        "terms": watch.terms,
        "change": float(np.median(residuals.values[-recent:])) if len(residuals) else None,
        "score": round(float(watch.chart.score[-1].clip(-1e6, 1e6)), 2) if len(residuals) else None,
        "judged_share": round(float(watch.expected.judged.mean()), 3) if len(watch.measured) else None,
        "last_judged": day_text(residuals.days[-1]) if len(residuals) else None,
        "alarm_since": day_text(episode.start) if episode else None,
    }


def describe_trend(trend: Trend, thresholds: list[tuple[str, float, bool]]) -> dict[str, Any]:
    """`thresholds` are a name, a value, and whether it is reached by rising."""

    def interval(estimate: Estimate) -> list[float]:
        return [estimate.low, estimate.high]

    forecasts = []
    for name, value, rising in thresholds:
        probability, day = trend.reaching(value, rising)
        dates = {"median": day_text(day.value), "low": day_text(day.low), "high": day_text(day.high)}
        forecasts.append({"level": name, "threshold": value, "probability": probability, **dates})
    seasons_known = "time of year" in trend.weather or (bool(trend.weather) and trend.weather_free.span > YEAR)
    caution = (
        "the change is so small beside the weather's that it may be part of it" if trend.bend_may_be_weather else None
    )
    return {
        "rate_per_year": trend.rate.value,
        "low": trend.rate.low,
        "high": trend.rate.high,
        "as_of": day_text(trend.weather_free.days[-1]),
        "weather": trend.weather,
        "caution": caution if seasons_known else "the record is too short to be sure that this rate is not a season's",
        "change_points": [
            {
                "time": day_text(change.day.value),
                "rate_before": change.rate_before.value,
                "rate_after": change.rate_after.value,
                "time_interval": [day_text(change.day.low), day_text(change.day.high)],
                "rate_before_interval": interval(change.rate_before),
                "rate_after_interval": interval(change.rate_after),
            }
            for change in trend.breaks
        ],
        "forecasts": forecasts,
    }
