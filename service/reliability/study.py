"""All that a study of β reads from the store, gathered once, and the little that it leaves there."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import orjson

from ingest.kinds import KINDS
from ingest.store.embedded import Store
from service.monitoring.series import latest_base_value
from service.reliability.rod_forces import RodRecord, rod_records
from service.results.cache import load_arrays, save_arrays
from service.results.monitoring import MONITORING, current_monitoring
from service.results.reliability import ANCHOR, DRAWINGS, FIRST_BETAS, OUTLOOK, THRUST_DRAWINGS, FirstBeta, StoredAnchor
from service.results.typed_store import Stored
from service.results.updating import STIFFNESS_CHANGES, StiffnessChanges, StoredUpdate, current_damage, usable_update
from service.site.schema import Site
from twin.reliability.memo import Memo
from twin.reliability.results import LadderDrawing, Rates, ThrustDrawing
from twin.updating.results import TrackingState

_MOST_REMEMBERED = 2000


@dataclass(frozen=True)
class Study:
    update: StoredUpdate | None  # the usable calibration
    stiffness: StiffnessChanges | None
    tracking_state: TrackingState | None
    changes: dict[str, float]  # by gauge, its weather-free change since the first baseline, in its base unit
    learned: set[str]  # the gauges of which such a change is known
    latest: dict[str, float]  # by gauge, its last reading, in its base unit
    rods: dict[str, RodRecord]
    rates: Rates
    with_ladder: bool  # False for a first, quick assessment
    # A study may add to the rest, which are stored when it ends.
    memo: Memo
    anchors: list[Stored[StoredAnchor]]
    drawings: dict[str, LadderDrawing]
    thrust_drawings: dict[str, ThrustDrawing]
    first_betas: dict[str, FirstBeta]


@contextmanager
def open_study(site: Site, store: Store, with_ladder: bool = True) -> Iterator[Study]:
    """Gather a study's inputs. What it works out is kept, even if it is cut short."""
    cached = load_arrays(site, "memo", "")
    memo = Memo(orjson.loads(cached["entries"].tobytes()) if cached else None)
    update, damage, findings = usable_update(site, store), current_damage(site, store), current_monitoring(site, store)
    last = {sensor.id: latest_base_value(store, sensor) for sensor in site.gauges}
    drawings, first_betas = DRAWINGS.all(store), FIRST_BETAS.all(store)
    study = Study(
        update=update.data if update else None,
        stiffness=STIFFNESS_CHANGES.get(store),
        tracking_state=damage.data.state if damage else None,
        changes=_changes(site, store),
        learned=_learned(store),
        latest={name: value for name, value in last.items() if value is not None},
        rods=rod_records(site, store, findings.data if findings else None),
        rates=known_rates(site, store),
        with_ladder=with_ladder,
        memo=memo,
        anchors=ANCHOR.between(store),
        drawings=dict(drawings),
        thrust_drawings={},
        first_betas=dict(first_betas),
    )
    anchors = list(study.anchors)
    try:
        yield study
    finally:
        if memo.has_grown:
            entries = orjson.dumps(dict(list(memo.entries.items())[-_MOST_REMEMBERED:]))
            save_arrays(site, "memo", "", entries=np.frombuffer(entries, dtype=np.uint8))
        for anchor in (anchor for anchor in study.anchors if anchor not in anchors):
            ANCHOR.put(store, anchor.time_us, anchor.data)
        for key in (key for key, drawing in study.drawings.items() if drawing is not drawings.get(key)):
            DRAWINGS.put(store, study.drawings[key], key)
        for key, thrust in study.thrust_drawings.items():
            THRUST_DRAWINGS.put(store, thrust, key)
        for key in (key for key, first in study.first_betas.items() if first is not first_betas.get(key)):
            FIRST_BETAS.put(store, study.first_betas[key], key)


def known_rates(site: Site, store: Store) -> Rates:
    """The clear trends: of cracks and tilts by the latest findings, and of rods and stiffnesses by the outlook."""
    findings, outlook = MONITORING.latest(store), OUTLOOK.latest(store)
    linked = {sensor.id: sensor for sensor in site.gauges if sensor.section or site.member_of(sensor)}
    opening = {
        trend.sensor: float(f"{trend.rate_per_year * unit.scale:.2g}")
        for trend in (findings.data.trends if findings else ())
        if trend.sensor in linked
        and not trend.caution
        and trend.low * trend.high > 0
        and (unit := linked[trend.sensor].traits.unit(trend.unit or ""))
    }
    return Rates.of(outlook.data.rates_per_year if outlook else Rates(), opening=opening)


def _changes(site: Site, store: Store) -> dict[str, float]:
    """Each gauge's change by the latest findings, which stand until there are newer ones."""
    findings, kinds = MONITORING.latest(store), {sensor.id: sensor.kind for sensor in site.gauges}
    return {
        q.name: ((q.change or 0) + q.earlier_change) * unit.scale
        for q in (findings.data.quantities if findings else ())
        if kinds.get(q.name) == q.kind and (unit := KINDS[q.kind].unit(q.unit))
    }


def _learned(store: Store) -> set[str]:
    findings = MONITORING.latest(store)
    return {q.name for q in (findings.data.quantities if findings else ()) if q.change is not None}
