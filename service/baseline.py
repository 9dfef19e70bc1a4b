"""The period that counts as normal. A new one never erases an old one, nor the change that it had seen."""

from dataclasses import dataclass
from typing import Any

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from service import records
from service.site.schema import Site

_LEAST_LENGTH = 7 * times.DAY


@dataclass(frozen=True)
class Baseline:
    set_us: int  # 0 for the first
    start_us: int
    end_us: int | None  # None while it grows with the record
    carried: dict[str, Any]  # the changes seen under all earlier baselines: `gauges`, `modes` and `stiffness`


def current_baseline(store: Store) -> Baseline:
    last = store.results.latest(records.BASELINE)
    if last is None:
        return Baseline(
            0, 0, None, {"stiffness": {}, "gauges": {}, "references": records.encode_modes([]), "modes": []}
        )
    return Baseline(last.time_us, last.data["start"], last.data["end"], last.data["carried"])


def set_baseline(site: Site, store: Store, start_us: int, end_us: int | None, reason: str, by: str) -> None:
    from service.jobs.damage import track_if_due
    from service.jobs.monitoring import monitor_if_due
    from service.jobs.tracking import track_windows

    if not 0 < start_us < times.now() + times.DAY:
        raise InputError("--start must be a time between 1970 and now")
    if end_us is not None and not _LEAST_LENGTH <= end_us - start_us < 100 * times.YEAR:
        raise InputError("--end must be a week or more after --start; leave it out, and the baseline grows to a year")
    track_windows(site, store, patient=False)
    monitor_if_due(site, store, patient=False)  # so that what the old baseline has seen is complete
    track_if_due(site, store, patient=False)
    with store.transaction():
        seen = records.current_monitoring(site, store)
        quantities = seen.data["quantities"] if seen else []
        # A change that came after the new baseline's period is seen again from it, and must not count twice.
        until = times.iso(end_us or start_us + times.YEAR)
        later = [q for q in quantities if (q["alarm_since"] or "") > until]
        totals = [(q, (0 if q in later else q["change"] or 0) + q["earlier_change"]) for q in quantities]
        carried, tracked = current_baseline(store).carried, store.notes.get("stiffness_changes")
        if tracked and not any(q["kind"] == "frequency" for q in later):
            carried["stiffness"] = tracked["changes"]
        carried["gauges"] |= {q["name"]: total for q, total in totals if q["kind"] != "frequency"}
        if changes := [total for q, total in totals if q["kind"] == "frequency"]:
            carried |= {"references": store.notes.get("tracking")["references"], "modes": changes}
        last = store.results.latest(records.BASELINE)
        data = {"start": start_us, "end": end_us, "reason": reason, "by": by, "seen": quantities, "carried": carried}
        store.results.put(records.BASELINE, max(times.now(), last.time_us + 1 if last else 0), data)


def baseline_history(store: Store) -> list[dict[str, Any]]:
    """Each baseline, with the changes that it had seen when the next one was set."""
    history: list[dict[str, Any]] = [{"set": None, "by": None, "reason": "the first data", "start": None, "end": None}]
    for result in store.results.between(records.BASELINE):
        data = result.data
        history[-1]["seen"] = [{key: q[key] for key in ("name", "unit", "change", "alarm_since")} for q in data["seen"]]
        period = {"start": times.iso(data["start"]), "end": data["end"] and times.iso(data["end"])}
        history.append({"set": times.iso(result.time_us), "by": data["by"], "reason": data["reason"], **period})
    history[-1]["seen"] = None
    return history
