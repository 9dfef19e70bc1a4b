"""Tracking: explain the weather-free changes of frequency by changes in the twin's zones and springs."""

import logging
from dataclasses import asdict
from typing import Any

import numpy as np

from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import Result
from ingest.times import DAY, HOUR
from service import records
from service.baseline import current_baseline
from service.cache import load_arrays, save_arrays
from service.site.schema import Site
from service.site.twin_inputs import build_structure, model_of
from twin.fem.reduced import verified_model
from twin.updating.damage import LEAST_LOSS, LEAST_MODES, Damage, locate_damage
from twin.updating.likelihood import MeasuredMode
from twin.updating.responses import SPARE_MODES, Responses, tabulate_responses

KEPT_DRAWS = 400
_MOST_MODES = 12
_CALIBRATION_DRAWS = 30
_INTERVAL = 6 * HOUR
_log = logging.getLogger(__name__)


def track_if_due(site: Site, store: Store, patient: bool) -> int:
    """Due after a calibration or a new baseline, every six hours of data, and with all news of a novelty alarm."""
    update, monitoring = records.usable_update(site, store), records.current_monitoring(site, store)
    if not (update and monitoring and site.accelerometers):
        return 0
    shift, last = monitoring.data["shift"], store.results.latest(records.DAMAGE)
    if last and last.data["inputs"] == _inputs(store, update):
        before = last.data["shift"]
        if before == shift:
            return 0
        quiet = before and shift and not (before["in_alarm"] or shift["in_alarm"])
        if patient and quiet and 0 <= shift["end"] - before["end"] < _INTERVAL:
            return 0
    data = _track(site, store, update, shift)
    data |= {"inputs": _inputs(store, update), "model": update.data["model"], "shift": shift}
    data["provenance"] = records.provenance(site, seed=0)
    with store.transaction():
        store.results.put(records.DAMAGE, max(times.now() // DAY * DAY, last.time_us if last else 0), data)
        if data["state"] == "tracking":
            store.notes.put("stiffness_changes", {key: data[key] for key in ("changes", "as_of")})
    _log.debug("tracking the twin: %s", data["state"])
    return 1


def _inputs(store: Store, update: Result) -> str:
    return records.fingerprint(
        update.time_us, current_baseline(store).set_us, (store.notes.get("tracking") or {}).get("learned_from")
    )


def _track(site: Site, store: Store, update: Result, shift: dict[str, Any] | None) -> dict[str, Any]:
    empty: dict[str, Any] = {"zones": [], "modes": [], "unexplained": None, "as_of": shift and shift["end"]}
    if shift is None:
        return {"state": "learning", **empty}
    references = records.decode_modes(store.notes.get("tracking")["references"])[:_MOST_MODES]
    names = [f"f{number}" for number in range(1, len(references) + 1)]
    responses = _responses(site, update, [MeasuredMode(mode.frequency_hz, mode.shape) for mode in references])
    responses = responses.of(np.isin(names, shift["names"]))
    used = [name for name, is_used in zip(names, responses.used, strict=True) if is_used]
    if len(used) < LEAST_MODES:
        return {"state": "too few modes", **empty}
    rows = [shift["names"].index(name) for name in used]
    covariance = np.array(shift["covariance"])[np.ix_(rows, rows)]
    damage = locate_damage(responses, np.array(shift["values"])[rows], covariance, len(model_of(site).zones))
    found = {**empty, "modes": used, "unexplained": round(damage.unexplained, 3)}
    if not damage.explained:
        return {"state": "unexplained", **found}
    parameters, earlier = list(update.data["factors"]), current_baseline(store).carried["stiffness"]
    total = damage.changes + np.array([np.resize(earlier.get(name, 0.0), len(damage.changes)) for name in parameters]).T
    changes = earlier | dict(zip(parameters, total[:KEPT_DRAWS].T.round(4).tolist(), strict=True))
    return {"state": "tracking", **found, "zones": describe_zones(parameters, damage, total), "changes": changes}


def describe_zones(names: list[str], damage: Damage, total: np.ndarray) -> list[dict[str, Any]]:
    zones = []
    for number, (name, change) in enumerate(zip(names, np.expm1(total.T), strict=True)):
        lost = change < -LEAST_LOSS
        low, median, high = np.quantile(change, [0.05, 0.5, 0.95]).round(4).tolist()
        zones.append(
            {
                "zone": name,
                "probability": round(float(lost.mean()), 3),
                "stiffness_change": median,
                "low": low,
                "high": high,
                "change_if_lost": round(float(np.median(change[lost])), 4) if lost.mean() > 0.05 else None,
                "least_visible_loss": round(float(damage.least_visible[number]), 3),
                "confused_with": [other for other, alike in zip(names, damage.alike[number], strict=True) if alike],
            }
        )
    return sorted(zones, key=lambda zone: -zone["probability"])


def _responses(site: Site, update: Result, measured: list[MeasuredMode]) -> Responses:
    inputs = records.fingerprint(update.data["model"], update.time_us, [asdict(mode) for mode in measured])
    if cached := load_arrays(site, "responses", inputs):
        return Responses(**cached)
    _log.info("working out how %d modes answer to damage", len(measured))
    structure, draws = build_structure(site), np.array(list(update.data["factors"].values())).T
    model, _ = verified_model(structure, draws, len(measured) + SPARE_MODES, SPARE_MODES)
    error = model_of(site).frequency_error
    responses = tabulate_responses(model, structure.probe_names, measured, error, draws[:_CALIBRATION_DRAWS])
    save_arrays(site, "responses", inputs, **vars(responses))
    return responses
