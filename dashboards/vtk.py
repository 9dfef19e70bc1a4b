"""Mode shapes for ParaView and its like."""

import contextlib
import io
from pathlib import Path

import meshio
import numpy as np

from ingest.errors import InputError
from twin.fem.eigen import Eigenmodes
from twin.fem.mesh import Mesh
from twin.fem.structure import Structure

_AS_WRITTEN = {"wedge15": "wedge", "wedge18": "wedge", "pyramid13": "pyramid", "pyramid14": "pyramid"}  # for meshio


def check_vtk_path(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".vtu", ".vtk"):
        raise InputError(f"--vtk {path}: end the name with .vtu or .vtk")


def write_modes(path: Path, structure: Structure, mesh: Mesh | None, modes: Eigenmodes) -> None:
    """A vector field for each mode, whose largest motion is 1, and each cell's zone by its number."""
    cells, zones = [], []
    for block in mesh.blocks if mesh else ():
        kind = _AS_WRITTEN.get(block.element.name)
        corners = block.nodes[:, : len(block.element.shape.corners)]
        cells.append((kind, corners) if kind else (block.element.name, block.nodes))
        zones.append(block.zone_share.argmax(axis=1) + 1)
    fields = {}
    for number, (frequency, vector) in enumerate(zip(modes.frequencies_hz, modes.vectors.T, strict=True), 1):
        motion = structure.motion(vector)
        fields[f"mode_{number:02}_{frequency:.4g}Hz"] = motion / np.linalg.norm(motion, axis=1).max()
    cells = cells or [("vertex", np.arange(len(structure.points))[:, None])]
    with contextlib.redirect_stderr(io.StringIO()):
        meshio.write(path, meshio.Mesh(structure.points, cells, fields, {"zone": zones} if zones else {}))
