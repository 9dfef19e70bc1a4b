"""Mode shapes and damage for ParaView and its like."""

import contextlib
import io
from pathlib import Path
from typing import TYPE_CHECKING

import meshio
import numpy as np

from ingest.errors import InputError
from twin.fem.eigen import Eigenmodes
from twin.fem.mesh import Mesh
from twin.fem.structure import Structure

if TYPE_CHECKING:
    from dashboards.damage_plot import DamageView

_AS_WRITTEN = {"wedge15": "wedge", "wedge18": "wedge", "pyramid13": "pyramid", "pyramid14": "pyramid"}  # for meshio


def check_vtk_path(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".vtu", ".vtk"):
        raise InputError(f"--vtk {path}: end the name with .vtu or .vtk")


def write_modes(path: Path, structure: Structure, mesh: Mesh | None, modes: Eigenmodes) -> None:
    """A vector field for each mode, whose largest motion is 1, and each cell's zone by its number."""
    cells, zones = _cells(mesh) if mesh else ([], [])
    fields = {}
    for number, (frequency, vector) in enumerate(zip(modes.frequencies_hz, modes.vectors.T, strict=True), 1):
        motion = structure.motion(vector)
        fields[f"mode_{number:02}_{frequency:.4g}Hz"] = motion / np.linalg.norm(motion, axis=1).max()
    cells = cells or [("vertex", np.arange(len(structure.points))[:, None])]
    with contextlib.redirect_stderr(io.StringIO()):
        meshio.write(path, meshio.Mesh(structure.points, cells, fields, {"zone": zones} if zones else {}))


def write_damage(path: Path, view: "DamageView") -> None:
    """The motion in metres, and each cell's zone, its share of masonry, and its mean damage in both senses."""
    (cells, zones), ends = _cells(view.mesh), np.cumsum([len(block.nodes) for block in view.mesh.blocks])[:-1]
    by_cell = {"tensile_damage": np.split(view.cracked, ends), "compressive_damage": np.split(view.crushed, ends)}
    by_cell |= {"zone": zones, "masonry": [block.zone_share.sum(axis=1) for block in view.mesh.blocks]}
    with contextlib.redirect_stderr(io.StringIO()):
        meshio.write(path, meshio.Mesh(view.mesh.points, cells, {"motion": view.motion}, by_cell))


def _cells(mesh: Mesh) -> tuple[list[tuple[str, np.ndarray]], list[np.ndarray]]:
    cells = []
    for block in mesh.blocks:
        kind, corners = _AS_WRITTEN.get(block.element.name), block.nodes[:, : len(block.element.shape.corners)]
        cells.append((kind, corners) if kind else (block.element.name, block.nodes))
    return cells, [block.zone_share.argmax(axis=1) + 1 for block in mesh.blocks]
