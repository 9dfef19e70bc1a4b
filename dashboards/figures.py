"""Plotly figures that a page carries, as plain JSON, and their parts."""

import html
from collections.abc import Mapping
from typing import Any

import numpy as np

from dashboards.charts import StabilisationChart
from twin.reliability.results import Outlook
from twin.seismic.results import Spectra

Figure = dict[str, Any]  # or a part of one, by Plotly's own schema
_MOST_IN_OUTLOOK = 4
INK, FAINT, ALARM, OTHER = "#27557f", "#9aa3ab", "#b3261e", "#b3661e"


def plain(text: str) -> str:
    """Plotly reads markup in its texts, and knows no entity for a quotation mark."""
    return html.escape(text, quote=False)


def figure(traces: list[Figure], y_title: str, x_axis: Figure, **layout: Any) -> Figure:
    y_axis = {"title": {"text": plain(y_title)}, **layout.pop("yaxis", {})}
    return {"data": traces, "layout": {"xaxis": x_axis, "yaxis": y_axis, **layout}}


def trace(name: str, x: Any, y: Any, colour: str | None = None, **more: Any) -> Figure:
    line = {"width": 1.3, **({"color": colour} if colour else {}), **more.pop("line", {})}
    return {"name": plain(name), "x": x, "y": y, "mode": "lines", "line": line, **more}


def dots(name: str, x: Any, y: Any, colour: str, **more: Any) -> Figure:
    return trace(name, x, y, mode="markers", marker={"size": 3.5, "color": colour}, **more)


def level(value: float, label: str) -> Figure:
    line = {"color": ALARM, "dash": "dash", "width": 1}
    text = {"text": label, "textposition": "start", "font": {"size": 11, "color": ALARM}, "yanchor": "bottom"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": value, "y1": value, "line": line, "label": text}


def waveforms(channels: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    """Each in a row of its own, scaled to its peak, which its label gives."""
    peaks = {name: float(np.nanmax(np.abs(values), initial=0)) or 1.0 for name, (_, values) in channels.items()}
    traces = [
        trace("", seconds, (0.45 * values / peaks[name] - row).round(3), INK, line={"width": 0.7}, hoverinfo="x")
        for row, (name, (seconds, values)) in enumerate(channels.items())
    ]
    rows = {"tickvals": [-row for row in range(len(peaks))], "ticktext": [f"{n}, {p:.2g}" for n, p in peaks.items()]}
    return figure(traces, "", {"title": {"text": "s"}}, yaxis=rows, showlegend=False, height=80 + 34 * len(peaks))


def channel_spectra(channels: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    traces = [trace(name, *own, line={"width": 0.9}) for name, own in channels.items()]
    return figure(traces, "dB, 1 (m/s²)²/Hz", {"title": {"text": "Frequency, Hz"}}, showlegend=len(traces) <= 8)


def stabilisation(chart: StabilisationChart) -> Figure:
    (hertz, decibels), (poles, at_orders) = chart.spectrum, chart.poles
    traces = [trace("spectrum", hertz, decibels, INK), dots("poles", poles, at_orders, "black", yaxis="y2")]
    marks = [
        {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "x0": hz, "x1": hz, "line": {"color": ALARM, "width": 0.7}}
        for hz in chart.modes
    ]
    orders = {
        "overlaying": "y",
        "side": "right",
        "showgrid": False,
        "title": {"text": "Model order"},
        "automargin": True,
        "tickmode": "auto",
    }
    x_axis = {"title": {"text": "Frequency, Hz"}, "range": chart.band}
    return figure(traces, "First singular value, dB", x_axis, yaxis2=orders, shapes=marks)


def outlook(ahead: Outlook) -> Figure:
    lowest = sorted(ahead.limit_states.items(), key=lambda pair: min(pair[1]))[:_MOST_IN_OUTLOOK]
    traces = [trace(name, ahead.years, betas) for name, betas in lowest]
    traces.append(trace("the lowest", ahead.years, ahead.beta, "black", line={"dash": "dot", "width": 2}))
    betas = [ahead.target, *(beta for one in traces for beta in one["y"])]
    y_axis = {"range": [min(betas) - 0.3, max(betas) + 0.3]}
    return figure(traces, "Annual β", {"tickformat": "d"}, shapes=[level(ahead.target, "target")], yaxis=y_axis)


def spectra(found: Spectra) -> Figure:
    traces = [trace(name, found.periods_s, psa) for name, psa in found.psa_g.items()]
    periods = {"type": "log", "title": {"text": "Period, s"}, "tickvals": [0.05, 0.1, 0.2, 0.5, 1, 2, 4]}
    return figure(traces, "PSA at 5 %, g", periods, showlegend=len(traces) <= 8)
