"""Maps of cracking and crushing on a solid."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dashboards.camera import view_frame
from dashboards.language import Language
from twin.fem.mesh import Cells, Mesh

_SOUND, _CRUSHED = "#d9d4ca", "#5b8fc4"
_CRACKED = (0.2, "#f4c3a8"), (0.6, "#e0785a"), (0.9, "#a31818")
_LEAST_SHARE, _LEAST_CRUSHED = 0.25, 0.2
_EYES = (55, 22), (215, -12)  # azimuth and elevation: from above, and from below on the other side


class DamageView(NamedTuple):
    title: str
    mesh: Mesh
    motion: np.ndarray  # (nodes, 3)
    cracked: np.ndarray  # by cell, through all blocks
    crushed: np.ndarray


def plot_damage(views: Sequence[DamageView], target: Path | IO[bytes], language: Language) -> None:
    say = language.say
    figure = Figure((11, 0.5 + 5 * len(views)), layout="constrained")
    for row, view in zip(figure.subfigures(len(views), squeeze=False).ravel(), views, strict=True):
        row.suptitle(say(view.title), parse_math=False)
        faces, colours = _painted(view)
        for axes, eye in zip(row.subplots(1, 2), _EYES, strict=True):
            seen = faces @ view_frame(*eye)
            normals = np.cross(seen[:, 2] - seen[:, 0], seen[:, 3] - seen[:, 1])
            facing = normals[:, 2] / (np.linalg.norm(normals, axis=1) + 1e-30)
            order = np.flatnonzero(facing > 0.01)
            order = order[seen[order, :, 2].mean(axis=1).argsort()]
            shaded = colours[order] * (0.62 + 0.38 * facing[order, None])
            axes.add_collection(
                PolyCollection(seen[order, :, :2], facecolors=shaded, edgecolors=shaded, lw=0.3, rasterized=True)
            )
            axes.autoscale()
            axes.set_aspect(1)
            axes.set_axis_off()
    handles = [Patch(color=colour, label=say(f"tensile damage from {least:g}")) for least, colour in _CRACKED]
    handles.append(Patch(color=_CRUSHED, label=say("crushed")))
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(target, dpi=90)


def _painted(view: DamageView) -> tuple[np.ndarray, np.ndarray]:
    """The outer faces (faces, 4, 3) of the cells that are mostly masonry, and their colours."""
    colours = np.tile(to_rgb(_SOUND), (len(view.cracked), 1))
    for least, colour in _CRACKED:
        colours[view.cracked >= least] = to_rgb(colour)
    colours[view.crushed >= _LEAST_CRUSHED] = to_rgb(_CRUSHED)
    blocks, ends = [], np.cumsum([len(cells.nodes) for cells in view.mesh.blocks])
    for cells, own in zip(view.mesh.blocks, np.split(colours, ends[:-1]), strict=True):
        if (solid := cells.zone_share.sum(axis=1) > _LEAST_SHARE).any():
            blocks.append(Cells(cells.element, cells.nodes[solid], own[solid]))  # the colours ride in place of shares
    sides = list(Mesh(view.mesh.points, blocks).surface())
    faces = [view.mesh.points[cells.nodes[rows][:, [*face, face[-1]][:4]]] for cells, face, rows in sides]
    return np.concatenate(faces), np.concatenate([cells.zone_share[rows] for cells, _, rows in sides])
