"""Model updating: fit the twin to the modes of the baseline's first week, or to a table of measured modes."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from ingest import times
from ingest.errors import InputError
from ingest.files.formats import open_table
from ingest.files.modal_table import read_modes
from ingest.files.reading import ReadJob, ReadOptions
from ingest.store.embedded import Store
from ingest.times import DAY
from service.model.structure import build_structure, model_of
from service.monitoring.baseline import current_baseline, first_windows
from service.monitoring.importing import as_mode
from service.results.cache import load_arrays, save_arrays
from service.results.fingerprints import fingerprint, model_fingerprint
from service.results.modes import MODES
from service.results.provenance import provenance
from service.results.updating import UPDATE, USABLE_UPDATE, StoredUpdate, usable_update
from service.site.model import Zone
from service.site.schema import Site
from twin.monitoring.references import recurring_modes
from twin.updating.calibration import calibrate
from twin.updating.likelihood import MeasuredMode
from twin.updating.results import CalibrationChecks, PairedMode, Parameter
from twin.updating.summary import trade_offs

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


def find_evidence(site: Site, store: Store) -> Evidence | None:
    if windows := first_windows(store, current_baseline(store).start_us):
        some = windows[:: -(-len(windows) // _MOST_WINDOWS)]
        modes = recurring_modes([window.data.unpacked() for window in some], least_share=0.51)
        source = f"{len(windows)} windows from {times.iso(windows[0].time_us)}"
        measured = [MeasuredMode(mode.frequency_hz, mode.shape) for mode in modes]
        return Evidence(measured, source, len(windows), windows[-1].data.end)
    table, last = model_of(site).measured_modes, usable_update(site, store)
    # While a new baseline waits for its first window, the sensors' last calibration is better than the table.
    return table_evidence(site, table) if table and not (last and last.data.windows) else None


def table_evidence(site: Site, path: Path) -> Evidence:
    job = ReadJob(path, ReadOptions(site.zone))
    table = open_table(job)
    if table is None:
        raise job.error("measured modes go in a table, with a column frequency_hz")
    rows = list(read_modes(table))
    if len({row.time_us for row in rows}) > 1:
        raise job.error("these are the modes of several times; bring them in with `telltale import`")
    known: dict[str, str | None] = {}
    modes = [MeasuredMode(row.frequency_hz, as_mode(site, job, row, known).shape, row.axis, row.order) for row in rows]
    if job.refusals or not modes:
        raise job.error("; ".join(job.notes) or "it lists no mode")
    orders = [mode.order for mode in sorted(modes, key=lambda mode: mode.frequency_hz) if mode.order]
    if orders != sorted(set(orders)):
        raise job.error("the orders must rise with the frequencies, from 1 for the structure's lowest mode")
    for note in job.notes:
        _log.warning("%s: %s", path, note)
    return Evidence(sorted(modes, key=lambda mode: mode.frequency_hz), f"the table {path.name}")


def run_update(site: Site, store: Store, evidence: Evidence, seed: int = 1) -> StoredUpdate:
    model = model_of(site)
    measured = [mode for mode in evidence.modes if mode.frequency_hz <= (model.max_hz or np.inf)][:MOST_MODES]
    if not measured:
        raise InputError(f"{evidence.source}: no mode recurs{' below [model] max_hz' if model.max_hz else ''}")
    _log.info("updating the twin to %s Hz", ", ".join(f"{mode.frequency_hz:.3f}" for mode in measured))
    spreads = np.array([parameter.spread for parameter in model.parameters])
    inputs = fingerprint(model_fingerprint(site), len(measured))
    basis = (load_arrays(site, "basis", inputs) or {}).get("basis")
    lowest_hz = site.analysis.min_hz if evidence.windows else 0.0
    fit = calibrate(build_structure(site), spreads, measured, model.frequency_error, seed, _log.info, basis, lowest_hz)
    if fit.basis is not basis and not fit.problems:
        save_arrays(site, "basis", inputs, basis=fit.basis)
    low, high = np.quantile(fit.factors, [0.05, 0.95], axis=0)
    parameters = []
    for n, given in enumerate(model.parameters):
        scale, unit = (given.young_mpa, "MPa") if isinstance(given, Zone) else (max(given.stiffness_n_mm3), "N/mm3")
        median, least, most, prior = (float(f"{value * scale:.5g}") for value in (fit.median[n], low[n], high[n], 1.0))
        narrowing = round(float(fit.narrowing[n]), 2)
        parameters.append(
            Parameter(name=given.name, median=median, low=least, high=most, prior=prior, unit=unit, narrowing=narrowing)
        )
    now, carried = times.now(), current_baseline(store).carried.stiffness
    data = StoredUpdate(
        usable=not fit.problems,
        problems=fit.problems,
        advice=fit.advice,
        source=evidence.source,
        windows=evidence.windows,
        as_of=times.to_datetime(evidence.as_of or now),
        parameters=parameters,
        modes=[PairedMode(**asdict(pairing)) for pairing in fit.pairings],
        pairing_share=fit.pairing_share,
        diagnostics=CalibrationChecks(
            **asdict(fit.diagnostics),
            converged=fit.diagnostics.converged,
            reduction_error=fit.reduction_error,
        ),
        factors=dict(zip(fit.names, fit.factors.T.round(5).tolist(), strict=True)),
        model=model_fingerprint(site),
        finite_cells=True,
        stage=calibration_stage(site, store),
        trade_offs=trade_offs(fit.names, fit.factors),
        # Modes of a later baseline already hold the changes that were tracked before it.
        includes={name: float(np.median(draws)) for name, draws in carried.items()} if evidence.windows else {},
        provenance=provenance(site, seed=seed),
    )
    with store.transaction():
        made = UPDATE.append(store, data)
        if not fit.problems:
            USABLE_UPDATE.put(store, made)
    _log.info("the twin is updated" if not fit.problems else f"the update cannot be used: {'; '.join(fit.problems)}")
    return data


def calibration_stage(site: Site, store: Store) -> str:
    """A fingerprint that changes when there is better evidence for a calibration."""
    windows = first_windows(store, current_baseline(store).start_us)
    if not windows:
        return fingerprint(model_of(site).measured_modes)
    complete = bool(MODES.between(store, windows[-1].time_us + DAY, limit=1))
    return fingerprint(windows[0].time_us, min(len(windows), _SETTLED_WINDOWS), complete)
