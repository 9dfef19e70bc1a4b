"""Charts over a period, in the site's time, with marks of what happened. Plotly reads markup, so text is escaped."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from dashboards.figures import FAINT, INK, OTHER, Figure, dots, figure, level, plain, trace
from twin.monitoring.thinning import extremes

MOST_POINTS = 3000
_COLOURS = INK, OTHER, "#1d7a46", "#6b3fa0", "#1b1b1b", "#0f8b8d"
_MOST_MARKS, _MOST_LABELS, _BINS = 150, 5, 200
_LEAST_GAP_US = 3 * 86_400_000_000
_SCORES = [[0, "#eef1f4"], [0.3, "#d5dde6"], [0.499, "#f3d9a4"], [0.5, "#d9663d"], [1, "#7d1010"]]
Period = tuple[int | None, int | None]


@dataclass(frozen=True, eq=False)
class Line:
    label: str
    unit: str
    times_us: np.ndarray
    values: np.ndarray
    style: Literal["dots", "line", "faint", "band"] = "dots"  # a band runs out along one edge, and back along the other
    is_whole: bool = True  # it has every value of the period
    levels: Mapping[str, float] = field(default_factory=dict)
    sides: Sequence[tuple[str, float]] = ()  # more levels, whose names may repeat

    @property
    def shown(self) -> np.ndarray:
        """Its extremes, and evenly picked values, since the extremes alone would look like two bands."""
        if len(self.values) <= MOST_POINTS:
            return np.arange(len(self.values))
        return np.union1d(
            extremes(self.times_us, self.values, 600), np.arange(0, len(self.values), len(self.values) // 800)
        )


class Mark(NamedTuple):
    time_us: int
    label: str
    text: str = ""
    end_us: int | None = None


def local_times(times_us: np.ndarray | Sequence[int], zone: tzinfo) -> list[str]:
    """As the site's clocks show them, since Plotly knows no time zones."""
    wall = pd.to_datetime(np.asarray(times_us, dtype=np.int64), unit="us", utc=True).tz_convert(zone).tz_localize(None)
    return [str(text).removesuffix(".000") for text in np.datetime_as_string(wall.to_numpy(), "ms")]


def over_time(lines: Sequence[Line], marks: Sequence[Mark], period: Period, zone: tzinfo) -> Figure:
    """A second unit gets an axis on the right."""
    units, traces = list(dict.fromkeys(line.unit for line in lines)), []
    for line, colour in zip(lines, _COLOURS * 9, strict=False):
        when, values = line.times_us[line.shown], line.values[line.shown].astype(float)
        axis = {"yaxis": "y2"} if units.index(line.unit) else {}
        if line.style == "dots":
            traces.append(dots(line.label, local_times(when, zone), values, colour, **axis))
            traces[-1]["marker"]["size"] = 6 if len(values) < 60 else 3.5
        elif line.style == "band":
            band = {"fill": "toself", "fillcolor": "rgba(39,85,127,.25)", "line": {"width": 0.5}}
            traces.append(trace(line.label, local_times(when, zone), values, INK, **band, **axis))
        else:
            steps = np.diff(when)  # a line must not bridge a time in which nothing was known
            longest = max(_LEAST_GAP_US, 4 * np.quantile(steps, 0.9)) if len(steps) > 9 else np.inf
            gaps = np.flatnonzero(steps > longest) + 1
            x, y = local_times(np.insert(when, gaps, when[gaps]), zone), np.insert(values, gaps, np.nan)
            few = {"mode": "lines+markers"} if len(values) < 40 else {}
            traces.append(trace(line.label, x, y, FAINT if line.style == "faint" else colour, **axis, **few))
    second = {"overlaying": "y", "side": "right", "showgrid": False, "automargin": True, "zeroline": False}
    more = {"yaxis2": second | {"title": {"text": plain(units[1])}}} if len(units) > 1 else {}
    drawn = figure(traces, units[0] if units else "", {}, shapes=_levels(lines[:1]), showlegend=len(lines) > 1, **more)
    return _dated(drawn, lines, marks, period, zone)


def against(line: Line, driver: Line, zone: tzinfo) -> Figure:
    """Each value against the driver at its time, where that was measured near it. Later ones are darker."""
    when, values, known = line.times_us, line.values, driver.times_us
    if len(known) > 1:
        after = known.searchsorted(when).clip(1, len(known) - 1)
        reach = max(3_600_000_000, float(np.median(np.diff(known))))
        rows = np.flatnonzero(np.minimum(np.abs(known[after] - when), np.abs(known[after - 1] - when)) <= reach)
        rows = rows[:: len(rows) // MOST_POINTS + 1]
        x = np.interp(when[rows], known, driver.values)
    else:
        rows, x = np.zeros(0, dtype=int), np.zeros(0)
    points = dots(line.label, x, values[rows].astype(float), INK, text=local_times(when[rows], zone))
    points["marker"] |= {"color": np.arange(len(rows)), "colorscale": [[0, "#c9d6e2"], [1, "#12304c"]], "size": 5}
    return figure([points], f"{line.label}, {line.unit}", {"title": {"text": plain(f"{driver.label}, {driver.unit}")}})


def control_chart(scores: Sequence[Line], marks: Sequence[Mark], period: Period, zone: tzinfo) -> Figure:
    """A row for each quantity, coloured by its greatest change over its limit."""
    every = np.array([line.times_us[[0, -1]] for line in scores if len(line.times_us)])
    first, last = (every.min(), every.max() + 1_000_000) if len(every) else (0, 1)
    count = int(np.clip(max((len(line.values) for line in scores), default=0) // 2, 1, _BINS))
    edges, worst = np.linspace(first, last, count + 1).astype(np.int64), np.full((len(scores), count), np.nan)
    for row, line in zip(worst, scores, strict=True):
        firsts = line.times_us.searchsorted(edges)
        if (filled := np.diff(firsts) > 0).any():
            row[filled] = np.fmax.reduceat(np.abs(line.values), firsts[:-1][filled])
    rows = [plain(_shortened(line.label)) for line in scores]
    bar = {"thickness": 8, "tickvals": [0, 1, 2], "outlinewidth": 0}
    cells = {"type": "heatmap", "x": local_times(edges, zone), "z": worst.round(2), "hoverongaps": False, "ygap": 2}
    cells |= {"zmin": 0, "zmax": 2, "colorscale": _SCORES, "colorbar": bar, "hoverinfo": "x+z"}
    names = {"tickvals": list(range(len(rows))), "ticktext": rows, "autorange": "reversed", "showgrid": False}
    drawn = figure([cells] if len(every) else [], "", {}, yaxis=names, height=90 + 22 * max(len(rows), 2))
    return _dated(drawn, scores, marks, period, zone)


def _shortened(label: str) -> str:
    """Names that are alike mostly differ at their ends."""
    return label if len(label) <= 22 else f"{label[:11]}…{label[-10:]}"


def spectrogram(
    bands: Sequence[Line], hertz: np.ndarray, window_us: int, marks: Sequence[Mark], period: Period, zone: tzinfo
) -> Figure:
    if not bands:
        return figure([], "Hz", {})
    when, levels = bands[0].times_us, np.array([band.values for band in bands], dtype=float)
    usual = int(np.median(np.diff(when))) if len(when) > 1 else window_us
    gaps = np.flatnonzero(np.diff(when) > 3 * usual) + 1
    edges = np.r_[np.insert(when, gaps, when[gaps - 1] + usual), when[-1] + window_us]
    levels = np.insert(levels, gaps, np.nan, axis=1)
    cells = {
        "type": "heatmap",
        "x": local_times(edges, zone),
        "y": hertz,
        "z": np.ascontiguousarray(levels),
        "zmin": -50,
    }
    cells |= {"zmax": 0, "colorscale": "Viridis", "colorbar": {"thickness": 8, "title": {"text": "dB"}}}
    return _dated(figure([cells], "Hz", {}), bands[:1], marks, period, zone)


def _levels(lines: Sequence[Line]) -> list[Figure]:
    """A threshold far away would flatten the record."""
    drawn = []
    for line in (line for line in lines if len(line.values)):
        low, high = float(line.values.min()), float(line.values.max())
        near = [(name, at) for name, at in line.sides if low - 2 * (high - low) <= at <= high + 2 * (high - low)]
        drawn += [level(at, plain(name)) for name, at in [*line.levels.items(), *near]]
    return drawn


def _dated(drawn: Figure, lines: Sequence[Line], marks: Sequence[Mark], period: Period, zone: tzinfo) -> Figure:
    layout, first = drawn["layout"], min((line.times_us[0] for line in lines if len(line.times_us)), default=0)
    layout["xaxis"] = {"type": "date"} | ({"range": local_times(period, zone)} if None not in period else {})  # type: ignore[arg-type]
    marks = [mark for mark in marks if (mark.end_us or mark.time_us) >= (period[0] or first)][-_MOST_MARKS:]
    layout["shapes"], layout["annotations"] = layout.get("shapes", []), []
    last = max((line.times_us[-1] for line in lines if len(line.times_us)), default=0)
    middle = ((period[0] or first) + (period[1] or last)) / 2
    edges = local_times(
        [edge for m in marks for edge in (max(m.time_us, period[0] or first), m.end_us or m.time_us)], zone
    )
    for number, (mark, start, end) in enumerate(zip(marks, edges[::2], edges[1::2], strict=True)):
        kind = {"type": "rect", "fillcolor": "rgba(39,85,127,.08)", "line": {"width": 0}, "layer": "below"}
        kind = kind if mark.end_us else {"type": "line", "line": {"color": "#5a626b", "width": 1, "dash": "dot"}}
        layout["shapes"].append({"yref": "paper", "y0": 0, "y1": 1, "x0": start, "x1": end, **kind})
        told = "<br>".join(map(plain, textwrap.wrap(f"{mark.label}. {mark.text}"[:300], 40)))
        label = plain(mark.label) if len(marks) <= _MOST_LABELS else "▾"
        side = "right" if mark.time_us > middle else "left"  # or its label would stretch the axis
        place = {"x": start, "yref": "paper", "y": 1, "yanchor": "bottom"}
        place |= {"xanchor": side, "yshift": -12 * (number % 3)} if len(label) > 1 else {}
        words = {"text": label, "hovertext": told, "font": {"size": 10, "color": "#5a626b"}}
        layout["annotations"].append({"showarrow": False, **place, **words})
    return drawn
