"""The report's plots, as images that it can carry inside itself."""

import base64
import io
import textwrap
from collections.abc import Sequence
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.figure import Figure

from dashboards.figures import ALARM, FAINT, INK
from dashboards.timeline import Line, Mark
from ingest.times import DAY


class Panel(NamedTuple):
    title: str
    lines: Sequence[Line]  # the first gives the unit and the thresholds
    marks: Sequence[Mark]


def plot_row(panels: Sequence[Panel], shown: tuple[int, int], period: tuple[int, int], zone: tzinfo) -> str:
    """Up to two panels side by side, as a data URI."""
    figure = Figure((9.5, 2.3), layout="constrained")
    for column, panel in enumerate(panels, 1):
        axes = figure.add_subplot(1, 2, column)
        _plot(axes, panel)
        axes.axvspan(period[0] / DAY, period[1] / DAY, color=INK, alpha=0.08, linewidth=0)
        axes.set_xlim(shown[0] / DAY, shown[1] / DAY + (shown[1] - shown[0]) / DAY / 100)  # matplotlib's dates are days
        axes.xaxis.set_major_locator(AutoDateLocator(zone, minticks=3, maxticks=6))
        axes.xaxis.set_major_formatter(DateFormatter("%Y-%m-%d", zone))
    figure.savefig(image := io.BytesIO(), format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _plot(axes: Axes, panel: Panel) -> None:
    """Readings are not joined, so that gaps stay gaps."""
    for line in panel.lines:
        days, values = line.times_us[line.shown] / DAY, line.values[line.shown]
        if line.style == "line":
            axes.plot(days, values, color="black", linewidth=1, marker="." if len(days) < 3 else "")
        else:
            colour = FAINT if line.style == "faint" else INK
            axes.plot(days, values, "o", color=colour, markersize=3 if len(days) < 60 else 1)
    first = panel.lines[0]
    for name, at in [*first.levels.items(), *_nearest(first)]:
        axes.axhline(at, color=ALARM, linestyle="--", linewidth=1)
        axes.text(0.01, at, name, color=ALARM, size=8, va="bottom", transform=axes.get_yaxis_transform())
    for mark in panel.marks:
        axes.axvline(mark.time_us / DAY, color="#5a626b", linestyle=":", linewidth=1)
    axes.set_title(textwrap.shorten(panel.title, 62, placeholder="…"), size=9, loc="left", parse_math=False)
    axes.set_ylabel(first.unit, size=8, parse_math=False)
    axes.tick_params(labelsize=7.5)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.margins(y=0.12)


def _nearest(line: Line) -> list[tuple[str, float]]:
    """The thresholds that it has passed, and the next on each side."""
    low, high = np.min(line.values), np.max(line.values)
    sides = sorted(line.sides, key=lambda side: side[1])
    below, above = [one for one in sides if one[1] < low], [one for one in sides if one[1] > high]
    return below[-1:] + [one for one in sides if low <= one[1] <= high] + above[:1]
