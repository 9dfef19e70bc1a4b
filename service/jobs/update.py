"""Update the twin from the modes of the last day, or from a table of measured modes."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ingest import times
from ingest.errors import InputError
from ingest.files.formats import open_table
from ingest.files.modal_table import read_modes
from ingest.files.reading import ReadJob, ReadOptions
from ingest.store.embedded import Store
from ingest.store.results import Result
from ingest.times import DAY
from service import records
from service.importing import as_mode
from service.jobs.modes import closed_windows
from service.site.schema import Site
from service.site.structure import Zone
from service.site.twin_inputs import build_structure, model_of
from twin.monitoring.references import recurring_modes
from twin.updating.calibration import calibrate
from twin.updating.likelihood import MeasuredMode

MOST_MODES = 6  # a coarse model is no guide to higher ones
_MOST_WINDOWS = 48
_SETTLED_WINDOWS = 3
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Evidence:
    modes: list[MeasuredMode]
    source: str
    windows: int = 0
    as_of: int | None = None  # None for a table, which does not age


def update_if_due(site: Site, store: Store, patient: bool) -> int:
    """Due when the model or its table changes, when a day of new windows is in, and for each of the first windows."""
    if site.model is None or (site.accelerometers and closed_windows(site, store)):
        return 0
    windows = _recent_windows(store)
    last = store.results.latest(records.UPDATE)
    if last and last.data["model"] == records.model_fingerprint(site):
        if windows:
            grown = last.data["windows"] < min(len(windows), _SETTLED_WINDOWS)
            if not grown and windows[-1].data["end"] < last.data["as_of"] + DAY:
                return 0
        elif last.data["windows"] or last.data["site_table"] == _site_table_fingerprint(site):
            return 0
    evidence = find_evidence(site, store)
    return 1 if evidence and run_update(site, store, evidence) else 0


def find_evidence(site: Site, store: Store) -> Evidence | None:
    if windows := _recent_windows(store):
        modes = recurring_modes([records.decode_modes(window.data) for window in windows], least_share=0.51)
        source = f"{len(windows)} windows from {times.iso(windows[0].time_us)}"
        measured = [MeasuredMode(mode.frequency_hz, mode.shape) for mode in modes]
        return Evidence(measured, source, len(windows), windows[-1].data["end"])
    table = model_of(site).measured_modes
    return table_evidence(site, table) if table else None


def table_evidence(site: Site, path: Path) -> Evidence:
    job = ReadJob(path, ReadOptions(site.zone))
    table = open_table(job)
    if table is None:
        raise job.error("measured modes go in a table, with a column frequency_hz")
    rows = list(read_modes(table))
    if len({row.time_us for row in rows}) > 1:
        raise job.error("these are the modes of several times; bring them in with `telltale import`")
    known: dict[str, str | None] = {}
    modes = [MeasuredMode(row.frequency_hz, as_mode(site, job, row, known).shape, row.axis) for row in rows]
    if job.refusals or not modes:
        raise job.error("; ".join(job.notes) or "it lists no mode")
    for note in job.notes:
        _log.warning("%s: %s", path, note)
    return Evidence(sorted(modes, key=lambda mode: mode.frequency_hz), f"the table {path.name}")


def run_update(site: Site, store: Store, evidence: Evidence, seed: int = 1) -> dict[str, Any]:
    model = model_of(site)
    measured = [mode for mode in evidence.modes if mode.frequency_hz <= (model.max_hz or np.inf)][:MOST_MODES]
    if not measured:
        raise InputError(f"{evidence.source}: no mode recurs{' below [model] max_hz' if model.max_hz else ''}")
    _log.info("updating the twin to %s Hz", ", ".join(f"{mode.frequency_hz:.3f}" for mode in measured))
    spreads = np.array([parameter.spread for parameter in model.parameters])
    fit = calibrate(build_structure(site), spreads, measured, model.frequency_error, seed, _log.info)
    low, high = np.quantile(fit.factors, [0.05, 0.95], axis=0)
    parameters = []
    for n, given in enumerate(model.parameters):
        scale, unit = (given.young_mpa, "MPa") if isinstance(given, Zone) else (max(given.stiffness_n_mm3), "N/mm3")
        values = {"median": fit.median[n], "low": low[n], "high": high[n], "prior": 1.0}
        scaled = {key: float(f"{value * scale:.5g}") for key, value in values.items()}
        parameters.append({"name": given.name, **scaled, "unit": unit, "narrowing": round(float(fit.narrowing[n]), 2)})
    now = times.now()
    data = {
        "usable": not fit.problems,
        "problems": fit.problems,
        "source": evidence.source,
        "windows": evidence.windows,
        "as_of": evidence.as_of or now,
        "parameters": parameters,
        "modes": [asdict(pairing) for pairing in fit.pairings],
        "pairing_share": fit.pairing_share,
        "diagnostics": {
            **asdict(fit.diagnostics),
            "converged": fit.diagnostics.converged,
            "reduction_error": fit.reduction_error,
        },
        "factors": dict(zip(fit.names, fit.factors.T.round(5).tolist(), strict=True)),
        "model": records.model_fingerprint(site),
        "site_table": _site_table_fingerprint(site),
        "provenance": records.provenance(site, seed=seed),
    }
    with store.transaction():
        last = store.results.latest(records.UPDATE)
        made = max(now, last.time_us + 1 if last else 0)
        store.results.put(records.UPDATE, made, data)
        if not fit.problems:
            store.notes.put("usable_update", made)
    _log.info("the twin is updated" if not fit.problems else f"the update cannot be used: {'; '.join(fit.problems)}")
    return data


def _recent_windows(store: Store) -> list[Result]:
    windows = [window for window in store.results.last(records.MODES, _MOST_WINDOWS) if window.data["modes"]]
    return [window for window in windows if window.time_us > windows[-1].time_us - DAY]


def _site_table_fingerprint(site: Site) -> str | None:
    table = model_of(site).measured_modes
    return records.fingerprint(table.read_bytes().hex()) if table else None
