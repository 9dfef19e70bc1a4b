"""Conditions from the present force in each tie-rod."""

from collections.abc import Iterator, Sequence

from ingest.store.embedded import Store
from service.alarms.book import Condition, worst
from service.alarms.sensors import SensorState
from service.site.schema import Site
from service.tie_rods import build_tie_rod, tie_rod_forces

SLACK = {"warning": 0.5, "critical": 0.1}  # of the reference force
NEAR_YIELD = {"warning": 0.7, "critical": 0.9}  # of the yield force


def tie_rod_conditions(site: Site, store: Store, sensors: Sequence[SensorState]) -> Iterator[Condition]:
    latest = {state.sensor.id: state.last_us for state in sensors}
    levels, concerns = [], []
    for given in site.tie_rods:
        rod, last = build_tie_rod(site, given), latest[given.sensor]
        for force in tie_rod_forces(site, store, given, last)[1][-1:] if last else ():
            if slack := [level for level, share in SLACK.items() if force < share * rod.reference_force]:
                concerns.append(
                    f"{given.name} has lost tension: {force / 1e3:.0f} of {given.reference_force_kn:g} kN remain"
                )
            if taut := [level for level, share in NEAR_YIELD.items() if force > share * rod.yield_force]:
                concerns.append(
                    f"{given.name} carries {force / 1e3:.0f} kN, {force / rod.yield_force:.0%} of its yield force"
                )
            levels += slack + taut
    if concerns:
        yield Condition(
            "tie-rod",
            "tie-rod",
            worst(levels),
            f"Tie-rod {'; '.join(concerns)}. Inspect the rod, its anchors and its gauge.",
        )
