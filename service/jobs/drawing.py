"""The twin's outer faces, its modes on them, and a plan of the building, for the pages."""

import base64
import io

import numpy as np

from dashboards.charts import DrawnMode, ModelChart, PlanChart
from ingest.store.embedded import Store
from service.model.structure import build_model
from service.results.fingerprints import fingerprint, model_fingerprint, picture_fingerprint
from service.results.ledger import FAILURES
from service.results.updating import MODEL_CHART, PICTURE, PLAN_CHART, Picture, usable_update
from service.site.schema import Site
from twin.fem.eigen import natural_modes
from twin.fem.mesh import Mesh

_LEAST_MODES = 6
_PLAN_HEIGHT = 0.3  # of the building's


def sketch_if_due(site: Site, store: Store, scheduled: bool) -> int:
    """The picture comes before the calibration and the modes, and also of a model that cannot be solved."""
    inputs = picture_fingerprint(site)
    if site.model is None or site.model.unknowns or ((last := PICTURE.get(store)) and last.inputs == inputs):
        return 0
    from service.model.picture import draw_model

    draw_model(site, image := io.BytesIO())
    PICTURE.put(store, Picture(inputs=inputs, png=base64.b64encode(image.getvalue()).decode()))
    return 1


def draw_if_due(site: Site, store: Store, scheduled: bool) -> int:
    if site.model is None:
        return 0
    update = usable_update(site, store)
    inputs = fingerprint(model_fingerprint(site), update and update.time_us)
    if ((plan := PLAN_CHART.get(store)) and plan.inputs == inputs) or FAILURES.get(store, "update"):
        return 0
    structure, mesh = build_model(site)
    factors = np.median(update.data.draws, axis=0) if update else np.ones(len(structure.names))
    paired = {mode.model_mode: mode.measured_hz for mode in update.data.modes} if update else {}
    modes = natural_modes(structure, factors, min(max([_LEAST_MODES, *paired]), len(structure.axes) - 2))
    triangles, zones = _surface(mesh) if mesh else (np.zeros((0, 3), dtype=int), np.zeros(0, dtype=int))
    nodes = np.unique(triangles) if mesh else np.arange(0, len(structure.points), -(-len(structure.points) // 5000))
    shapes = [structure.motion(vector)[nodes] for vector in modes.vectors.T]
    model = ModelChart(
        model=model_fingerprint(site),
        points=structure.points[nodes].T.round(2).tolist(),
        triangles=nodes.searchsorted(triangles).T.tolist(),
        zones=zones.tolist(),
        calibrated=update is not None,
        modes=[
            DrawnMode(
                frequency_hz=float(hz),
                measured_hz=paired.get(number),
                percent=np.rint(100 * shape.T / (np.linalg.norm(shape, axis=1).max() or 1)).astype(int).tolist(),
            )
            for number, (hz, shape) in enumerate(zip(modes.frequencies_hz, shapes, strict=True), 1)
        ],
    )
    with store.transaction():
        MODEL_CHART.put(store, model)
        PLAN_CHART.put(store, PlanChart(inputs=inputs, walls=_cut(structure.points, triangles)))
    return 1


def _surface(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Triangles, and the zone that fills most of the cell behind each."""
    triangles, zones = [], []
    for cells, face, rows in mesh.surface():
        for corner in range(1, len(face) - 1):
            triangles.append(cells.nodes[rows][:, [face[0], face[corner], face[corner + 1]]])
            zones.append(cells.zone_share[rows].argmax(axis=1))
    return np.vstack(triangles), np.concatenate(zones)


def _cut(points: np.ndarray, triangles: np.ndarray) -> list[list[float]]:
    """The lines [x₁, y₁, x₂, y₂] in which a level plane meets the faces."""
    level = points[:, 2].min() + (_PLAN_HEIGHT + 1e-6) * np.ptp(points[:, 2])
    starts = points[triangles]
    ends = np.roll(starts, -1, axis=1)
    crossing = (starts[..., 2] > level) != (ends[..., 2] > level)
    a, b = starts[crossing], ends[crossing]
    met = a + (b - a) * ((level - a[:, 2]) / (b[:, 2] - a[:, 2]))[:, None]
    return list(met[:, :2].reshape(-1, 4).round(2).tolist())
