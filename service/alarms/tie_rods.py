"""Conditions from the present force in each tie-rod."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ingest.store.embedded import Store
from ingest.times import DAY
from service.alarms.lifecycle import Condition, worst
from service.alarms.sensors import SensorState, is_past
from service.model.rods import build_tie_rod
from service.reliability.rod_forces import tie_rod_forces
from service.site.schema import Site

SLACK = {"warning": 0.5, "critical": 0.1}  # of the reference force
NEAR_YIELD = {"warning": 0.7, "critical": 0.9}  # of the yield force


def tie_rod_conditions(site: Site, store: Store, sensors: Sequence[SensorState]) -> Iterator[Condition]:
    latest = {state.sensor.id: state.last_us for state in sensors}
    levels, concerns = [], {}
    for given in site.tie_rods:
        rod, last = build_tie_rod(site, given), latest[given.sensor]
        if not last or not len(forces := tie_rod_forces(site, store, given, last - DAY // 4)[0].values):
            continue
        now = f"{forces[-1] / 1e3:.0f}"
        slack = [level for level, share in SLACK.items() if is_past(-forces, -share * rod.reference_force)]
        if slack and rod.reference_force:
            concerns[given.name] = f"{given.name} has lost tension: {now} of {given.reference_force_kn:g} kN remain"
            levels += slack
        if taut := [level for level, share in NEAR_YIELD.items() if is_past(forces, share * rod.yield_force)]:
            concerns[given.name] = (
                f"{given.name} carries {now} kN, {forces[-1] / rod.yield_force:.0%} of its yield force"
            )
            levels += taut
    if concerns:
        message = f"Tie-rod {'; '.join(concerns.values())}. Inspect the rod, its anchors and its gauge."
        yield Condition("tie-rod", "tie-rod", worst(levels), message, tuple(concerns))


def passed_rod_condition(site: Site, store: Store, arrived: Mapping[str, np.ndarray]) -> list[Condition]:
    """The same limits, for the readings that arrived at these times, whether or not the force has come back."""
    levels, concerns = [], {}
    for given in (given for given in site.tie_rods if len(arrived.get(given.sensor, ()))):
        rod, when = build_tie_rod(site, given), arrived[given.sensor]
        series = tie_rod_forces(site, store, given, int(when[0]))[0]
        if not len(forces := series.values[np.isin(series.days, when / DAY)]):
            continue
        slack = [level for level, share in SLACK.items() if forces.min() <= share * rod.reference_force > 0]
        taut = [level for level, share in NEAR_YIELD.items() if forces.max() >= share * rod.yield_force]
        if slack or taut:
            concerns[given.name] = (
                f"{given.name} carried {(forces.max() if taut else forces.min()) / 1e3:.0f} kN for a time"
            )
            levels += slack + taut
    message = f"Tie-rod {'; '.join(concerns.values())}. Inspect the rod, its anchors and its gauge."
    return [Condition("tie-rod", "tie-rod", worst(levels), message, tuple(concerns))] if concerns else []
