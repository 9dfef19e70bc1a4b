"""A picture of the twin: its zones, supports, sensors and sections, whole and cut open."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

import numpy as np
import scipy  # its parts load on first use, which spares every command's start
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dashboards.camera import view_frame
from dashboards.language import Language
from twin.fem.skin import Skin

Role = Literal["fixed support", "springs", "sensor", "added mass", "section", "tie-rod"]
_STYLES: dict[Role, dict[str, Any]] = {
    "fixed support": {"marker": "^", "linestyle": "", "color": "#1b1b1b", "markersize": 4},
    "springs": {"marker": "^", "linestyle": "", "color": "#1d7a46", "markersize": 4},
    "sensor": {"marker": "o", "linestyle": "", "color": "#b3261e", "markersize": 5, "markeredgecolor": "white"},
    "added mass": {"marker": "D", "linestyle": "", "color": "#6b3fa0", "markersize": 5},
    "section": {"linestyle": "--", "color": "#27557f", "linewidth": 1.2},
    "tie-rod": {"color": "#1b1b1b", "linewidth": 1.2},
}
_MASONRY = "#e3cfa5", "#d98f6c", "#a9c3d9", "#b7cf9b", "#d5b3d6", "#e8d96b", "#9fd1c9", "#bdb6ad"
_MOST_LABELS, _MARKS_OF_A_SUPPORT = 14, 30
_LIGHT = np.array([-0.35, 0.6, 0.72])  # to the right, upwards, and towards the eye


class Mark(NamedTuple):
    role: Role
    name: str
    points: np.ndarray


class View(NamedTuple):
    title: str
    skin: Skin
    azimuth: float  # degrees by which the eye has gone round from −y towards +x
    elevation: float


def plot_model(
    views: Sequence[View], zones: Sequence[str], marks: Sequence[Mark], target: Path | IO[bytes], language: Language
) -> None:
    corners = np.vstack([views[0].skin.faces.reshape(-1, 3), *(mark.points for mark in marks)])
    is_tall = np.ptp(corners[:, 2]) > 1.5 * np.ptp(corners[:, :2], axis=0).max()
    figure = Figure((12, 7.5) if is_tall else (12, 9), layout="constrained")
    others = colormaps["tab20"](np.arange(len(zones)) % 20)[:, :3]
    colours = np.array([*map(to_rgb, _MASONRY), *others])
    for axes, view in zip(figure.subplots(*((1, 4) if is_tall else (2, 2))).ravel(), views, strict=True):
        _draw(axes, view, colours, marks)
        axes.set_title(language.say(view.title))
    handles: list[Any] = [Patch(color=colour, label=name) for name, colour in zip(zones, colours, strict=False)]
    for role in dict.fromkeys(mark.role for mark in marks):
        handles += figure.axes[0].plot([], [], label=language.say(role), **_STYLES[role])
    legend = figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 7), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.savefig(target, dpi=100)


def _draw(axes: Any, view: View, colours: np.ndarray, marks: Sequence[Mark]) -> None:
    frame = view_frame(view.azimuth, view.elevation)
    faces = view.skin.faces @ frame
    normals = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30
    seen = np.flatnonzero(normals[:, 2] > 0.01)
    seen = seen[faces[seen, :, 2].mean(axis=1).argsort()]
    shades = 0.55 + 0.45 * (normals[seen] @ _LIGHT).clip(0)
    if (is_flat := view.azimuth == 0) and len(seen):  # what lies behind the cut is pale
        depth = faces[seen, :, 2].mean(axis=1)
        behind = depth < depth.max() - 0.02 * np.ptp(faces[..., 2])
        painted = np.where(
            behind[:, None], 0.72 + 0.25 * colours[view.skin.zones[seen]], 0.8 * colours[view.skin.zones[seen]]
        )
    else:
        painted = colours[view.skin.zones[seen]] * shades[:, None]
    axes.add_collection(
        PolyCollection(faces[seen, :, :2], facecolors=painted, edgecolors=painted, linewidths=0.3, rasterized=True)
    )
    named: dict[tuple[float, ...], list[str]] = {}
    for mark in marks:
        points = mark.points @ frame
        if mark.role in ("fixed support", "springs"):
            points = points[_is_in_sight(points, faces.mean(axis=1))][:_MARKS_OF_A_SUPPORT]
        axes.plot(*points[:, :2].T, **_STYLES[mark.role])
        if mark.name and len(points):
            named.setdefault(tuple(points[-1, :2].round(1)), []).append(mark.name)
    for place, names in named.items() if len(named) <= _MOST_LABELS else ():
        axes.annotate("\n".join(names[:4]), place, (5, 3), textcoords="offset points", fontsize=7, parse_math=False)
    axes.autoscale()
    axes.set_aspect(1)
    if is_flat:
        axes.set(xlabel="x, m", ylabel="y, m" if view.elevation else "z, m")
    else:
        axes.set_axis_off()


def _is_in_sight(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Whether they lie on the faces that are drawn, and behind none."""
    if not (len(points) and len(centres)):
        return np.zeros(len(points), dtype=bool)
    reach = max(np.ptp(centres, axis=0).max() / 30, 2 * np.ptp(centres, axis=0).max() / len(centres) ** 0.5)
    around = scipy.spatial.KDTree(centres[:, :2]).query(points[:, :2], [*range(1, 9)])[1].clip(max=len(centres) - 1)
    in_front = (centres[around, 2] - points[:, 2:]).max(axis=1)
    return (in_front < reach) & (scipy.spatial.KDTree(centres).query(points)[0] < reach)
