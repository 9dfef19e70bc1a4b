"""What the picture of a site's twin shows. It needs no mesh of its shapes, and no solution."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from dashboards.language import language
from dashboards.model_plot import Mark, View, plot_model
from ingest.errors import InputError
from ingest.meshes.formats import read_mesh
from ingest.meshes.mesh_file import MeshFile
from service.model.structure import mesh_from_file, model_of
from service.site.model import METRES, Region
from service.site.schema import Site
from service.site.solids import box_of, solids_of
from twin.errors import ModelError
from twin.fem.skin import Skin, skin_of_mesh, skin_of_shapes
from twin.fem.solids import Box

_ALL = (-math.inf, math.inf)
_PLAN_HEIGHT = 0.3  # of the building's
_POINTS_OF_A_SUPPORT = 1000


def draw_model(site: Site, target: Path | IO[bytes]) -> None:
    model = model_of(site)
    if model.unknowns:
        raise InputError(
            f"{site.file}: a model from matrices has no faces to draw; `telltale shapes --vtk` gives its nodes"
        )
    file = read_mesh(model.mesh) if model.mesh else None
    try:
        skin: Callable[[Box], Skin] = (
            partial(skin_of_mesh, mesh_from_file(model, file)) if file else partial(skin_of_shapes, solids_of(model))
        )
        if not len((whole := skin(Box(_ALL, _ALL, _ALL))).faces):
            raise ModelError("the openings leave nothing of the blocks; check their coordinates")
    except ModelError as error:
        raise InputError(f"{site.file}: [model]: {error}") from error
    low, high = whole.faces.min(axis=(0, 1)), whole.faces.max(axis=(0, 1))
    level = float(low[2] + _PLAN_HEIGHT * (high[2] - low[2]))
    middle = round(model.domes[0].centre[1] if model.domes else (low[1] + high[1]) / 2, 1) + 0.0
    half = skin(Box(_ALL, (middle, math.inf), _ALL))
    views = [
        View("From −x and −y", whole, -35, 22),
        View("Cut open", half, 30, 18),
        View(f"Plan at z = {level:.1f} m", skin(Box(_ALL, _ALL, (-math.inf, level))), 0, 90),
        View(f"Section at y = {middle:g} m", half, 0, 0),
    ]
    zones = [zone.name for zone in model.zones]
    plot_model(views, zones, list(_marks(site, whole, file)), target, language(site.site.language))


def _marks(site: Site, skin: Skin, file: MeshFile | None) -> Iterator[Mark]:
    model, corners = model_of(site), skin.faces.reshape(-1, 3)

    def held(region: Region) -> np.ndarray:
        if file and region.node_set is not None:
            points = file.points[file.nodes_of(region.node_set)] * METRES[model.length_unit]
        else:
            points = corners[box_of(region).contains(corners, 0.03)]
        return points[np.random.default_rng(0).permutation(len(points))[:_POINTS_OF_A_SUPPORT]]

    yield from (Mark("fixed support", "", held(region)) for region in model.fixed)
    yield from (Mark("springs", group.name, points) for group in model.springs if len(points := held(group)))
    yield from (Mark("added mass", "", np.array([one.position])) for one in model.masses)
    yield from (Mark("tie-rod", "", np.array(rod.ends)) for rod in site.tie_rods if rod.ends)
    for section in site.sections:
        for vault in [
            v for v in model.vaults if (v.name == section.vault if section.vault else v.zone == section.vault_zone)
        ][:1]:
            along, (near, far) = (vault.x, vault.y) if vault.axis == "x" else (vault.y, vault.x)
            near, far = near - section.sides[0].wall_thickness_m, far + section.sides[1].wall_thickness_m
            foot, top = vault.z[0] - section.wall_height_m, vault.z[1] + vault.thickness_m
            frame = np.array([[sum(along) / 2] * 5, [far, far, near, near, far], [top, foot, foot, top, top]]).T
            yield Mark("section", section.name, frame if vault.axis == "x" else frame[:, [1, 0, 2]])
    for pier in (pier for pier in site.piers if pier.position):
        yield Mark("section", pier.name, np.array(pier.position) + np.outer([0, pier.height_m], [0, 0, 1]))
    yield from (Mark("sensor", sensor.id, np.array([sensor.position])) for sensor in site.sensors if sensor.position)
