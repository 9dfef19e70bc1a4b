"""Plots of the vaults and their β, as image files."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from dashboards.twin_figures import MAP_TITLES
from twin.reliability.results import DamageMap, LadderDrawing, Outlook, SectionFormats, ThrustDrawing

_COLOURS = "#27557f", "#b3661e"


def plot_sections(thrusts: dict[str, ThrustDrawing], ladders: dict[str, LadderDrawing], path: Path) -> None:
    """A row for each section: its line of thrust, and then the ladder's curve and damage maps."""
    names = list(thrusts | ladders)
    if not ladders:
        figure = Figure((6 * min(len(names), 3), 6 * -(-len(names) // 3)), layout="constrained")
        for number, name in enumerate(names, 1):
            _draw_thrust(figure.add_subplot(-(-len(names) // 3), min(len(names), 3), number), name, thrusts[name])
        figure.savefig(path, dpi=100)
        return
    figure = Figure((19, 4.8 * len(names)), layout="constrained")
    for (first, *row), name in zip(figure.subplots(len(names), 4, squeeze=False), names, strict=True):
        if name in thrusts:
            _draw_thrust(first, name, thrusts[name])
        if (drawing := ladders.get(name)) is None:
            for axes in row:
                axes.set_axis_off()
            continue
        cells, models = np.array(drawing.cells), drawing.models
        for model, colour in zip(models, _COLOURS, strict=False):
            row[0].plot(model.betas, model.deflections_mm, color=colour, label=model.name)
            if 0 < model.hinge < 12:
                row[0].axvline(model.hinge, color=colour, linestyle=":", label=f"first hinge, β {model.hinge:.2f}")
        row[0].set(title="The ladder", xlabel="β", ylabel="Deflection of the crown, mm", yscale="log")
        row[0].legend()
        for axes, (key, title) in zip(row[1:], MAP_TITLES.items(), strict=True):
            labels = []
            for side, model in zip((-1, 1), (models[0], models[-1]), strict=True):
                damage = model.maps.get(key, DamageMap(beta=0, tension=[0] * len(cells), compression=[0]))
                both = np.where(
                    np.greater(damage.compression, damage.tension),
                    np.negative(damage.compression),
                    damage.tension,
                )
                shown = PolyCollection(
                    cells * [side, 1], array=both, clim=(-1, 1), cmap="RdBu_r", edgecolor="0.7", linewidth=0.15
                )
                axes.add_collection(shown)
                labels.append(f"{model.name}, β {damage.beta:.2f}")
            axes.autoscale()
            axes.set(aspect=1, title=title, xlabel=f"left: {labels[0]}; right: {labels[1]}")
        figure.colorbar(shown, ax=row[2], label="Damage: crushing (blue), cracking (red)")
    figure.savefig(path, dpi=100)


def plot_load_deflection(sections: list[SectionFormats], path: Path) -> None:
    figure = Figure((5 * len(sections) + 0.5, 4.5), layout="constrained")
    for axes, section in zip(figure.subplots(1, len(sections), squeeze=False)[0], sections, strict=True):
        for curve, colour, name in zip(section.load_deflection, _COLOURS, ("bonded", "slipping"), strict=False):
            axes.plot(curve.deflections_mm, curve.load_factors, color=colour, label=name)
        axes.axhline(section.mean_capacity, color="0.4", linestyle=":", label="first hinge, their mean")
        axes.set(
            title=section.name, xlabel="Deflection of the crown, mm", ylabel="Factor on the loads, at mean strength"
        )
        axes.legend()
    figure.savefig(path, dpi=100)


def plot_outlook(outlook: Outlook, path: Path) -> None:
    figure = Figure((10, 5), layout="constrained")
    axes = figure.subplots()
    for name, betas in outlook.limit_states.items():
        axes.plot(outlook.years, betas, linewidth=1, label=name)
    axes.plot(outlook.years, outlook.beta, color="black", linewidth=2, linestyle="--", label="the lowest")
    axes.axhline(outlook.target, color="#b3261e", linestyle=":", label="target")
    axes.set(xlabel="Year", ylabel="Annual β", title="If the measured trends hold")
    axes.legend(fontsize=8)
    figure.savefig(path, dpi=100)


def _draw_thrust(axes: Any, name: str, drawing: ThrustDrawing) -> None:
    axes.add_collection(PolyCollection(drawing.fill, facecolor="#f1ead8"))
    axes.add_collection(PolyCollection(drawing.masonry, facecolor="#d9d4ca", edgecolor="0.45", linewidth=0.5))
    for lines, colour, label in ((drawing.ties, _COLOURS[0], "tie"), (drawing.thrust, "#b3261e", "line of thrust")):
        for number, line in enumerate(filter(None, lines)):
            axes.plot(*np.transpose(line), color=colour, label=None if number else label)
    for motion, marker in (("hinge", "o"), ("sliding", "s")):
        if joints := [(joint.x, joint.y) for joint in drawing.joints if joint.motion == motion]:
            axes.plot(*np.transpose(joints), marker, color="black", markerfacecolor="white", label=motion)
    axes.autoscale()
    axes.set(aspect=1, title=f"{name}: mechanism under {drawing.load}", xlabel="m")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
