"""When a calibration of the twin is due."""

from ingest.store.embedded import Store
from service.jobs.modes import closed_windows
from service.model.calibration import calibration_stage, find_evidence, run_update
from service.results.fingerprints import model_fingerprint
from service.results.updating import UPDATE
from service.site.schema import Site


def update_if_due(site: Site, store: Store, scheduled: bool) -> int:
    """Calibrate when the model, its table or the baseline changes, for each first window, and after their week."""
    if site.model is None or (scheduled and site.accelerometers and closed_windows(site, store)):
        return 0
    last = UPDATE.latest(store)
    inputs = model_fingerprint(site), calibration_stage(site, store)
    if last and (last.data.model, last.data.stage) == inputs and last.data.fits_mesh(site):
        return 0
    evidence = find_evidence(site, store)
    return 1 if evidence and run_update(site, store, evidence) else 0
