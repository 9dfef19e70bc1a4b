"""The stored calibrations of the twin, and the changes of its stiffnesses since."""

import numpy as np

from dashboards.charts import ModelChart, PlanChart
from ingest.store.embedded import Store
from service.results.fingerprints import model_fingerprint
from service.results.monitoring import FrequencyShift
from service.results.provenance import Provenance
from service.results.typed_store import NoteKind, ResultKind, Stored
from service.site.schema import Site
from twin.documents import Document, Moment
from twin.updating.results import CalibrationChecks, PairedMode, Parameter, TrackingState, ZoneChange


class UpdateSummary(Document):
    usable: bool
    problems: list[str]
    advice: list[str] = []  # what to try, if it is not usable
    source: str
    windows: int
    as_of: Moment
    modes: list[PairedMode]
    pairing_share: float
    diagnostics: CalibrationChecks
    trade_offs: list[tuple[str, str]]
    provenance: Provenance


class StoredUpdate(UpdateSummary):
    parameters: list[Parameter]
    factors: dict[str, list[float]]  # posterior draws of θ
    includes: dict[str, float]  # the tracked changes of ln θ that its modes already held
    model: str
    stage: str
    finite_cells: bool = False  # without this, its model gave a cut cell the stiffness of its share of the volume

    def fits_mesh(self, site: Site) -> bool:
        return self.finite_cells or not (site.model and site.model.has_shapes)

    @property
    def draws(self) -> np.ndarray:
        """The posterior draws (draws, parameters) of θ."""
        return np.array(list(self.factors.values())).T


class Tracking(Document):
    state: TrackingState
    modes: list[str] = []
    unexplained: float | None = None
    as_of: Moment | None
    provenance: Provenance


class StoredTracking(Tracking):
    zones: list[ZoneChange] = []
    changes: dict[str, list[float]] = {}
    shift: FrequencyShift | None
    inputs: str
    model: str


class StiffnessChanges(Document):
    """Draws of the changes of ln θ since the first baseline, as they were last explained."""

    changes: dict[str, list[float]]
    as_of: int


class Picture(Document):
    inputs: str
    png: str  # in base 64


PICTURE = NoteKind("chart:picture", Picture)
UPDATE = ResultKind("update", StoredUpdate)  # at the time it was made
DAMAGE = ResultKind("damage", StoredTracking)  # the last of each day
USABLE_UPDATE = NoteKind("usable_update", int)  # its time
STIFFNESS_CHANGES = NoteKind("stiffness_changes", StiffnessChanges)
MODEL_CHART = NoteKind("chart:model", ModelChart)
PLAN_CHART = NoteKind("chart:plan", PlanChart)


def usable_update(site: Site, store: Store) -> Stored[StoredUpdate] | None:
    """The last update that passed its checks, if it was of the model that the site file now describes."""
    made = USABLE_UPDATE.get(store)
    update = UPDATE.at(store, made) if made else None
    return update if update and update.data.model == model_fingerprint(site) else None


def current_damage(site: Site, store: Store) -> Stored[StoredTracking] | None:
    last = DAMAGE.latest(store)
    return last if last and last.data.model == model_fingerprint(site) else None
