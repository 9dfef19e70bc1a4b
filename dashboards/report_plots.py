"""The report's plots, as images that it can carry inside itself."""

import base64
import io
from collections.abc import Mapping

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from twin.monitoring.series import Series
from twin.monitoring.thinning import extremes

_MOST_IN_LEGEND = 14


def plot_period(series: Mapping[str, Series], unit: str, days: tuple[float, float], target: float | None = None) -> str:
    """A data URI. Points are not joined, so that gaps stay gaps."""
    figure = Figure((9.5, 3), layout="constrained")
    axes = figure.subplots()
    for number, (name, one) in enumerate(series.items()):
        shown = one.where(extremes(one.days, one.values, 600))
        label = name.replace("$", r"\$") if number < _MOST_IN_LEGEND else None
        axes.plot(
            shown.days, shown.values, "o" if number < 10 else "x", markersize=4 if len(one) < 60 else 1.5, label=label
        )
    if target is not None:
        axes.axhline(target, color="#b3261e", linestyle="--", linewidth=1, label="target")
    axes.xaxis.set_major_locator(locator := AutoDateLocator())  # matplotlib's dates are days since 1970 too
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_xlim(*(np.array(days) + [-0.01, 0.01] * np.diff(days)))
    axes.set_ylabel(unit, parse_math=False)
    figure.legend(loc="outside right upper", fontsize=7, frameon=False, markerscale=2)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
