"""What novelty detection and trend fitting find, as documents."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal, get_args

import numpy as np

from twin.documents import Document, moment_of, moment_or_never
from twin.monitoring.novelty import Novelty, State, Watch
from twin.monitoring.screening import Fault, Screened
from twin.monitoring.series import YEAR, Series
from twin.monitoring.trend import Trend

FREQUENCY = "frequency"  # the kind of a tracked mode, beside the kinds of sensor
FaultName = Literal["no data", "impossible", "saturated", "stuck", "clock reset"]
FAULT_NAMES: dict[int, FaultName] = dict(zip(range(Fault.NO_DATA, Fault.RESTING), get_args(FaultName), strict=True))
_STALE_DAYS, _STALE_STEPS = 2.0, 10


class Quantity(Document):
    """A quantity held to its normal behaviour."""

    name: str
    unit: str | None
    state: State = "learning"
    terms: list[str] = []  # of its environmental compensation
    change: float | None = None  # the weather-free median of the last days, or of an alarm's
    score: float | None = None  # beyond ±1 in an alarm
    detectable: float | None = None  # the smallest step that would be seen now, within three days
    judged_share: float | None = None  # of its readings since the baseline
    last_judged: datetime | None = None
    alarm_since: datetime | None = None


class MonitoredQuantity(Quantity):
    """A quantity of a site."""

    unit: str
    kind: str
    steps: list[datetime] = []  # when each of its standing steps began
    earlier_change: float  # under the earlier baselines
    last_measured: datetime | None
    baseline_until: datetime | None
    held: bool  # its baseline has stopped growing, because of an alarm


class NoveltyAlarm(Document):
    start: datetime
    end: datetime  # of an ongoing one, the last value
    ongoing: bool
    quantities: list[str]


class LeftOut(Document):
    """A sensor's readings that screening left out for one reason."""

    sensor: str
    fault: FaultName
    count: int
    first: datetime
    last: datetime


class NoveltyFindings(Document):
    alarms: list[NoveltyAlarm]
    quantities: list[Quantity]
    left_out: list[LeftOut] = []


class ChangePoint(Document):
    time: datetime
    rate_before: float
    rate_after: float
    time_interval: tuple[datetime, datetime]
    rate_before_interval: tuple[float, float]
    rate_after_interval: tuple[float, float]


class Forecast(Document):
    """When a threshold is reached if the present rate holds. A date of None is never."""

    level: str
    threshold: float
    probability: float
    median: datetime | None
    low: datetime | None
    high: datetime | None


class CreepPlace(Document):
    """Where a crack stands on a creep curve. Strain rates are in µε a year."""

    strain_rate: float
    stress_mpa: float
    probability: float
    threshold: float
    exceeded: bool
    stage: str | None


class TrendFindings(Document):
    """A weather-free rate, with 90 % intervals."""

    sensor: str
    unit: str | None
    rate_per_year: float
    low: float
    high: float
    as_of: datetime
    weather: list[str]
    caution: str | None
    change_points: list[ChangePoint]
    forecasts: list[Forecast]


class SiteTrend(TrendFindings):
    creep: CreepPlace | None


def describe_left_out(name: str, left_out: Series) -> list[LeftOut]:
    days = {fault: left_out.days[left_out.values == number] for number, fault in FAULT_NAMES.items()}
    return [
        LeftOut(sensor=name, fault=fault, count=len(own), first=moment_of(own[0]), last=moment_of(own[-1]))
        for fault, own in days.items()
        if len(own)
    ]


def describe_watch(name: str, unit: str | None, watch: Watch | None, screened: Screened, last_day: float) -> Quantity:
    """A quantity is not judged if it has had no sound value for days before `last_day`, when others had."""
    sound, faulty = screened.sound, screened.left_out.where(screened.left_out.values != Fault.RESTING)
    patience = max(_STALE_DAYS, _STALE_STEPS * sound.step)
    stale = last_day - sound.days[-1] > patience if len(sound) else bool(len(faulty))
    if watch is None:
        return Quantity(name=name, unit=unit, state="not judged" if stale else "learning")
    judged, episode = watch.measured, watch.open_episode
    missed = np.sum(faulty.days > watch.errors.days[-1])
    return Quantity(
        name=name,
        unit=unit,
        state="not judged" if stale else watch.state,
        terms=watch.terms,
        change=watch.change,
        score=round(float(watch.chart.score[-1].clip(-1e6, 1e6)), 2) if len(judged) else None,
        detectable=float(f"{watch.detectable:.2g}") if np.isfinite(watch.detectable) and not stale else None,
        judged_share=round(len(judged) / (len(judged) + int(missed)), 3) if len(judged) else None,
        last_judged=moment_of(judged.days[-1]) if len(judged) else None,
        alarm_since=moment_of(episode.start) if episode else None,
    )


def describe_novelty(
    novelty: Novelty, screened: Mapping[str, Screened], units: Mapping[str, str | None]
) -> NoveltyFindings:
    """`screened` may hold the drivers too, and `units` names the quantities."""
    last_day = max(part.days.max(initial=0) for name in units for part in vars(screened[name]).values())
    alarms = [
        NoveltyAlarm(start=moment_of(start), end=moment_of(stop or last_day), ongoing=stop is None, quantities=which)
        for start, stop, which in novelty.alarms()
    ]
    quantities = [
        describe_watch(name, unit, novelty.own.get(name), screened[name], last_day) for name, unit in units.items()
    ]
    left_out = [entry for name, one in screened.items() for entry in describe_left_out(name, one.left_out)]
    return NoveltyFindings(alarms=alarms, quantities=quantities, left_out=left_out)


def describe_trend(
    sensor: str, unit: str | None, trend: Trend, thresholds: list[tuple[str, float, bool]]
) -> TrendFindings:
    """Summarise a trend. Each of `thresholds` is a name, a value, and whether it is reached by rising."""
    forecasts = []
    for name, value, rising in thresholds:
        probability, day = trend.reaching(value, rising)
        median, low, high = map(moment_or_never, (day.value, day.low, day.high))
        forecasts.append(
            Forecast(level=name, threshold=value, probability=probability, median=median, low=low, high=high)
        )
    seasons_known = trend.seasonal or (bool(trend.weather) and trend.weather_free.span > YEAR)
    caution = None
    if trend.bend_may_be_weather:
        caution = "the change is so small beside the weather's that it may be part of it"
    elif trend.no_line_fits:
        caution = "no line fits the record, so this rate is only its average"
    return TrendFindings(
        sensor=sensor,
        unit=unit,
        rate_per_year=trend.rate.value,
        low=trend.rate.low,
        high=trend.rate.high,
        as_of=moment_of(trend.weather_free.days[-1]),
        weather=trend.weather,
        caution=caution if seasons_known else "the record is too short to be sure that this rate is not a season's",
        change_points=[
            ChangePoint(
                time=moment_of(change.day.value),
                rate_before=change.rate_before.value,
                rate_after=change.rate_after.value,
                time_interval=(moment_of(change.day.low), moment_of(change.day.high)),
                rate_before_interval=(change.rate_before.low, change.rate_before.high),
                rate_after_interval=(change.rate_after.low, change.rate_after.high),
            )
            for change in trend.breaks
        ],
        forecasts=forecasts,
    )
