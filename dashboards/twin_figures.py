"""Figures of the twin and its vaults, for the pages."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np

from dashboards.figures import FAINT, INK, OTHER, Figure, figure, trace
from dashboards.wording import unit_text

_SHADES = {"cracked": ((0.2, "#f4c3a8"), (0.6, "#e0785a"), (0.9, "#a31818")), "crushed": ((0.2, "#5b8fc4"),)}


def solid(model: dict[str, Any], zones: Sequence[str], losses: dict[str, float]) -> dict[str, Any]:
    """For the page's script, which draws one view at a time."""
    return model | {"names": list(map(html.escape, zones)), "losses": [losses.get(zone) for zone in zones]}


def posteriors(update: dict[str, Any], spreads: Sequence[float]) -> dict[str, Figure]:
    drawn = {}
    for parameter, spread in zip(update["parameters"], spreads, strict=True):
        draws = np.log(update["factors"][parameter["name"]])
        at = np.linspace(min(-3 * spread, draws.min()), max(3 * spread, draws.max()), 160)
        width = max(0.3 * draws.std(), at[1] - at[0])
        posterior = np.exp(-(((at[:, None] - draws) / width) ** 2) / 2).mean(axis=1) / width
        values = parameter["prior"] * np.exp(at)
        traces = [
            trace("prior", values, (np.exp(-((at / spread) ** 2) / 2) / spread).round(4), FAINT),
            trace("posterior", values, posterior.round(4), INK, fill="tozeroy"),
        ]
        x_axis = {
            "type": "log",
            "dtick": "D2" if np.ptp(at) < 5 else 1,
            "minorloglabels": "complete",
            "title": {"text": unit_text(parameter["unit"])},
        }
        drawn[parameter["name"]] = figure(traces, "", x_axis, yaxis={"visible": False})
    return drawn


def ladder(drawing: dict[str, Any]) -> Figure:
    traces = [
        trace(model["name"], model["betas"], model["deflections_mm"], colour)
        for model, colour in zip(drawing["models"], (INK, OTHER), strict=False)
    ]
    return figure(traces, "Deflection of the crown, mm", {"title": {"text": "β of the rung"}})


def damage_maps(drawing: dict[str, Any]) -> list[dict[str, Any]]:
    """SVG paths by colour. The left half has the bonded facing, and the right half the slipping one."""
    cells, maps = np.array(drawing["cells"]) * [1, -1], []
    reach, top, bottom = cells[..., 0].max(), cells[..., 1].min(), cells[..., 1].max()
    for key, title in (("hinge", "At the first hinge"), ("last", "At the last equilibrium")):
        paths, halves = {"#d9d4ca": ""}, []
        for side, model in zip((-1, 1), (drawing["models"][0], drawing["models"][-1]), strict=True):
            paths["#d9d4ca"] += _path(cells * [side, 1])
            if state := model["maps"].get(key):
                halves.append(f"{model['name']} at β {state['beta']:.2f}")
                for sense, shades in (("tension", _SHADES["cracked"]), ("compression", _SHADES["crushed"])):
                    for least, colour in shades:
                        damaged = cells[np.array(state[sense]) >= least] * [side, 1]
                        paths[colour] = paths.get(colour, "") + _path(damaged)
        box = f"{-reach:.2f} {top:.2f} {2 * reach:.2f} {bottom - top:.2f}"
        maps += [{"title": title, "halves": list(dict.fromkeys(halves)), "box": box, "paths": paths}] * bool(halves)
    return maps


def _path(cells: np.ndarray) -> str:
    return "".join("M{} {} {} {} {} {} {} {}Z".format(*cell) for cell in cells.reshape(-1, 8).round(2).tolist())
