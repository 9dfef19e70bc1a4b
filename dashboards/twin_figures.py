"""Figures of the twin and its vaults, for the pages."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dashboards.charts import ModelChart
from dashboards.figures import FAINT, INK, OTHER, Figure, figure, plain, trace
from dashboards.wording import unit_text
from twin.fem.structure import Probe
from twin.reliability.results import Joint, LadderDrawing, Stage, ThrustDrawing
from twin.updating.results import Parameter

MAP_TITLES: dict[Stage, str] = {"hinge": "At the first hinge", "last": "At the last equilibrium"}
_SHADES = {"cracked": ((0.2, "#f4c3a8"), (0.6, "#e0785a"), (0.9, "#a31818")), "crushed": ((0.2, "#5b8fc4"),)}


def solid(model: ModelChart, zones: Sequence[str], losses: dict[str, float]) -> Figure:
    """The model for the page's script, which draws one view at a time."""
    return model.model_dump() | {"names": list(map(plain, zones)), "losses": [losses.get(zone) for zone in zones]}


def measured_shape(probes: Sequence[Probe], shape: Mapping[str, float], model: ModelChart | None) -> Figure | None:
    """Each place's motion, the largest 1, by least squares from its channels; and the model's faces, if it has any."""
    places, moves, names = list(dict.fromkeys(p.position for p in probes if p.name in shape)), [], []
    for place in places:
        own = [probe for probe in probes if probe.position == place and probe.name in shape]
        moves.append(np.linalg.lstsq([p.direction for p in own], [shape[p.name] for p in own], rcond=0.1)[0])
        names.append(plain(", ".join(probe.name for probe in own)))
    if not places:
        return None
    faces = {"points": model.points, "triangles": model.triangles} if model else {"points": [], "triangles": [[]] * 3}
    motion = np.array(moves) / (np.linalg.norm(moves, axis=1).max() or 1)
    return faces | {"places": np.array(places).T.tolist(), "moves": motion.T.round(3).tolist(), "names": names}


def posteriors(
    parameters: Sequence[Parameter], factors: dict[str, list[float]], spreads: Sequence[float]
) -> dict[str, Figure]:
    drawn = {}
    for parameter, spread in zip(parameters, spreads, strict=True):
        draws = np.log(factors[parameter.name])
        at = np.linspace(min(-3 * spread, draws.min()), max(3 * spread, draws.max()), 160)
        width = max(0.3 * draws.std(), at[1] - at[0])
        posterior = np.exp(-(((at[:, None] - draws) / width) ** 2) / 2).mean(axis=1) / width
        values = parameter.prior * np.exp(at)
        traces = [
            trace("prior", values, (np.exp(-((at / spread) ** 2) / 2) / spread).round(4), FAINT),
            trace("posterior", values, posterior.round(4), INK, fill="tozeroy"),
        ]
        x_axis = {
            "type": "log",
            "dtick": "D2" if np.ptp(at) < 5 else 1,
            "minorloglabels": "complete",
            "title": {"text": unit_text(parameter.unit)},
        }
        drawn[parameter.name] = figure(traces, "", x_axis, yaxis={"visible": False})
    return drawn


def ladder(drawing: LadderDrawing) -> Figure:
    traces = [
        trace(model.name, model.betas, model.deflections_mm, colour)
        for model, colour in zip(drawing.models, (INK, OTHER), strict=False)
    ]
    return figure(traces, "Deflection of the crown, mm", {"title": {"text": "β of the rung"}})


class SvgMap(NamedTuple):
    title: str
    halves: list[str]
    box: str
    paths: dict[str, str]  # by colour


def damage_maps(drawing: LadderDrawing) -> list[SvgMap]:
    """SVG paths by colour. The left half has the bonded facing, and the right half the slipping one."""
    cells, maps = np.array(drawing.cells) * [1, -1], []
    reach, top, bottom = cells[..., 0].max(), cells[..., 1].min(), cells[..., 1].max()
    for key, title in MAP_TITLES.items():
        paths, halves = {"#d9d4ca": ""}, []
        for side, model in zip((-1, 1), (drawing.models[0], drawing.models[-1]), strict=True):
            paths["#d9d4ca"] += _path(cells * [side, 1])
            if state := model.maps.get(key):
                halves.append(f"{model.name} at β {state.beta:.2f}")
                for sense, shades in ((state.tension, _SHADES["cracked"]), (state.compression, _SHADES["crushed"])):
                    for least, colour in shades:
                        damaged = cells[np.array(sense) >= least] * [side, 1]
                        paths[colour] = paths.get(colour, "") + _path(damaged)
        box = f"{-reach:.2f} {top:.2f} {2 * reach:.2f} {bottom - top:.2f}"
        maps += [SvgMap(title, list(dict.fromkeys(halves)), box, paths)] * bool(halves)
    return maps


def _path(cells: np.ndarray) -> str:
    return "".join("M{} {} {} {} {} {} {} {}Z".format(*cell) for cell in cells.reshape(-1, 8).round(2).tolist())


class SvgThrust(NamedTuple):
    box: str
    masonry: str
    fill: str
    ties: str
    thrust: str
    joints: list[Joint]
    size: float  # of a joint's mark
    load: str


def thrust_line(drawing: ThrustDrawing) -> SvgThrust:
    def path(lines: list[list[tuple[float, float]]], end: str = "") -> str:
        return "".join("M" + " ".join(f"{x} {-y}" for x, y in line) + end for line in lines if line)

    points = np.vstack(drawing.masonry + drawing.fill) * [1, -1]
    size = float(np.ptp(points, axis=0).max()) / 55
    box = " ".join(f"{value:.2f}" for value in (*(points.min(axis=0) - 2 * size), *(np.ptp(points, axis=0) + 4 * size)))
    return SvgThrust(
        box,
        path(drawing.masonry, "Z"),
        path(drawing.fill, "Z"),
        path(drawing.ties),
        path(drawing.thrust),
        drawing.joints,
        size,
        drawing.load,
    )
