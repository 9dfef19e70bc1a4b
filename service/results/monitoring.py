"""The stored baselines, the findings of monitoring against them, and readings taken by hand."""

from collections.abc import Sequence
from datetime import datetime

from dashboards.charts import QuantityChart, TrendChart
from ingest.store.embedded import Store
from service.results.fingerprints import fingerprint
from service.results.modes import PackedModes
from service.results.provenance import Provenance
from service.results.typed_store import NoteKind, ResultKind, Stored
from service.site.schema import Site
from twin.documents import Document
from twin.monitoring.findings import LeftOut, MonitoredQuantity, TrendFindings


class CarriedChanges(Document):
    """The changes that were seen under all earlier baselines."""

    stiffness: dict[str, list[float]] = {}  # draws of ln θ
    gauges: dict[str, float] = {}
    references: PackedModes = PackedModes()
    modes: list[float] = []  # of ln f, by reference


class StoredBaseline(Document):
    start: int
    end: int | None
    reason: str
    by: str
    seen: list[MonitoredQuantity]  # by the baseline before it
    carried: CarriedChanges


class Period(Document):
    start: datetime | None
    end: datetime | None


class ReferenceMode(Document):
    name: str
    reference_hz: float
    found_share: float
    vanished_since: datetime | None


class StuckSensor(Document):
    sensor: str
    since: datetime


class FrequencyShift(Document):
    """The recent weather-free changes of ln f, with their covariance."""

    names: list[str]
    values: list[float]
    covariance: list[list[float]]
    end: int
    in_alarm: bool


class Findings(Document):
    baseline: Period
    quantities: list[MonitoredQuantity]
    all_modes_alarm_since: datetime | None
    modes: list[ReferenceMode]
    trends: Sequence[TrendFindings]
    stuck: list[StuckSensor]
    left_out: list[LeftOut] = []
    gains: dict[str, float]
    provenance: Provenance

    def in_alarm(self, *kinds: str) -> list[MonitoredQuantity]:
        return [quantity for quantity in self.quantities if quantity.kind in kinds and quantity.alarm_since]


class PassedEpisode(Document):
    """A change that came and went between two reviews."""

    kind: str
    name: str
    start: datetime
    end: datetime
    change: float


class BenignMark(Document):
    alarm: int
    kind: str
    start: datetime
    end: datetime
    changes: dict[str, float]  # by quantity; none if an earlier mark of this alarm is withdrawn
    reason: str
    by: str


class StoredFindings(Findings):
    shift: FrequencyShift | None
    passed: list[PassedEpisode] = []
    inputs: str
    arrivals: str
    computed: int


class HandReading(Document):
    sensor: str
    time: datetime
    value: float
    unit: str
    by: str
    comment: str = ""
    photos: list[str] = []  # their names under data/photos


BASELINE = ResultKind("baseline", StoredBaseline)  # at the time it was set
MONITORING = ResultKind("monitoring", StoredFindings)  # the last of each day
BENIGN = ResultKind("benign", BenignMark)  # at the time it was made
MANUAL_READING = ResultKind("manual_reading", HandReading)  # at the time it was entered
QUANTITY_CHARTS = NoteKind("chart:", dict[str, QuantityChart])  # by kind
TREND_CHARTS = NoteKind("chart:trend", dict[str, TrendChart])


def monitoring_fingerprint(site: Site, store: Store) -> str:
    gauges = [(s.id, s.kind, s.unit, s.calibration, s.above, s.below) for s in site.gauges]
    baseline, mark = BASELINE.latest(store), BENIGN.latest(store)
    screening = [
        (s.id, s.range, s.no_data, s.least_change) for s in site.gauges if s.range or s.no_data or s.least_change
    ]
    # Findings that were stored without these stay current for a site that has none.
    later = [one for one in (screening, mark and mark.time_us) if one]
    return fingerprint(gauges, site.monitoring, baseline and baseline.time_us, *later)


def current_monitoring(site: Site, store: Store) -> Stored[StoredFindings] | None:
    """The latest findings, unless the gauges or the baseline have since been changed."""
    last = MONITORING.latest(store)
    return last if last and last.data.inputs == monitoring_fingerprint(site, store) else None
