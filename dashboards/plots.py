"""Plots of the analyses, as image files."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import lognorm

from ingest.errors import InputError
from twin.materials.updating import UpdatedProperty
from twin.modal.identification import Identification
from twin.monitoring.novelty import Novelty
from twin.monitoring.series import Series
from twin.monitoring.trend import Trend

_INK, _FAINT, _ALARM = "#27557f", "#9aa3ab", "#b3261e"
_MOST_ROWS = 12


def check_plot_path(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {path}: end the name with .png, .svg or .pdf")


def plot_stabilisation(found: Identification, band_hz: tuple[float, float], path: Path) -> None:
    figure = Figure((11, 5.5), layout="constrained")
    axes = figure.subplots()
    axes.set(
        xlabel="Frequency, Hz",
        ylabel="Singular values of the spectrum, dB",
        title=found.reason or f"{len(found.modes)} modes",
    )
    if found.spectrum is not None and found.poles is not None:
        frequencies, values = found.spectrum.singular_values((band_hz[1] - band_hz[0]) / 500)
        shown = (frequencies >= band_hz[0]) & (frequencies <= band_hz[1])
        decibels = 10 * np.log10(np.where(values > 0, values, np.nan)[shown] / values[shown].max())
        axes.plot(frequencies[shown], decibels, color=_INK, linewidth=0.8)
        axes.set_xlim(band_hz[0], frequencies[shown][-1])
        orders = axes.twinx()
        orders.set_ylabel("Model order")
        orders.plot(found.poles.frequencies_hz, found.poles.orders, ".", color="black", markersize=2.5, label="poles")
        for number, mode in enumerate(found.modes):
            orders.axvline(mode.frequency_hz, color=_ALARM, linewidth=0.6, label=None if number else "modes")
            orders.annotate(
                f"{mode.frequency_hz:.3f} ", (mode.frequency_hz, 1), rotation=90, ha="right", fontsize=8, color=_ALARM
            )
        rejected = [rejection.frequency_hz for rejection in found.rejected]
        orders.plot(
            rejected, np.full(len(rejected), found.poles.orders.max(initial=0) + 3), "x", color=_FAINT, label="rejected"
        )
        figure.legend(loc="outside upper right", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


def plot_novelty(novelty: Novelty, quantities: dict[str, Series], path: Path) -> None:
    watches = list(novelty.own.values())[:_MOST_ROWS]
    figure = Figure((12, 2.2 * len(watches) + 2.6), layout="constrained")
    grid = figure.subplots(len(watches) + 1, 1, sharex=True)
    for axes, watch in zip(grid, watches, strict=False):
        whole = quantities[watch.name]
        axes.plot(_dates(whole.days), whole.values, ".", color=_FAINT, markersize=2, label="measured")
        axes.plot(_dates(watch.measured.days), watch.expected.values, color=_INK, linewidth=0.8, label="expected")
        for step in watch.steps:
            axes.axvline(_dates(np.array([step.onset]))[0], color=_ALARM, linewidth=0.8)
        axes.axvspan(*_dates(watch.errors.days[[0, -1]]), color=_INK, alpha=0.07, label="baseline")
        axes.set_ylabel(watch.name, parse_math=False)
    grid[0].legend(ncols=3, fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    chart = grid[-1]
    for watch in novelty.watches:
        chart.plot(
            _dates(watch.chart.days), watch.chart.score.clip(-5, 5), linewidth=0.7, label=watch.name.replace("$", r"\$")
        )
    for limit in (-1, 1):
        chart.axhline(limit, color=_ALARM, linestyle="--", linewidth=0.8)
    last = max(series.days[-1] for series in quantities.values())
    for start, end, _ in novelty.alarms():
        chart.axvspan(*_dates(np.array([start, end or last])), color=_ALARM, alpha=0.12)
    chart.set_ylabel("Change over its limit\n(alarms shaded)")
    chart.legend(fontsize=7, loc="upper left", ncols=2)
    figure.savefig(path, dpi=100)


def plot_trend(measured: Series, trend: Trend, label: str, threshold: float | None, path: Path) -> None:
    figure = Figure((11, 5), layout="constrained")
    axes, free, rate = figure.subplots(), trend.weather_free, trend.rate
    axes.plot(_dates(measured.days), measured.values, ".", color=_FAINT, markersize=3, label="measured")
    axes.plot(_dates(free.days), free.values, ".", color=_INK, markersize=4, label="weather removed")
    axes.plot(_dates(free.days), trend.line, color="black", linewidth=1, label="trend")
    ahead = np.linspace(0, free.span / 4, 20)
    low, high = np.quantile(trend.levels + np.outer(ahead / 365.25, trend.rates), [0.05, 0.95], axis=1)
    axes.fill_between(_dates(free.days[-1] + ahead), low, high, color=_INK, alpha=0.3, label="if the rate holds, 90 %")
    for number, change in enumerate(trend.breaks):
        span = _dates(np.array([change.day.low, change.day.high]))
        axes.axvspan(*span, color=_ALARM, alpha=0.2, label=None if number else "change of rate, 90 %")
    if threshold is not None:
        axes.axhline(threshold, color=_ALARM, linestyle="--", linewidth=0.8, label="threshold")
    axes.set_ylabel(label, parse_math=False)
    axes.set_title(f"{label}: now {rate.value:.3g} a year (90 %: {rate.low:.3g} to {rate.high:.3g})", parse_math=False)
    axes.legend()
    figure.savefig(path, dpi=100)


def _dates(days: np.ndarray) -> Any:
    return (days * 86400).astype("datetime64[s]")


def plot_material(properties: dict[str, UpdatedProperty], path: Path) -> None:
    figure = Figure((4.6 * len(properties) + 0.5, 4.2), layout="constrained")
    for axes, (name, one) in zip(
        figure.subplots(1, len(properties), squeeze=False)[0], properties.items(), strict=True
    ):
        top = max(one.prior.at(np.array(2.6)), one.estimate.at(np.array(2.6)), 1.1 * one.tests.max(initial=0))
        x = np.linspace(top / 400, top, 400)
        axes.plot(x, lognorm.pdf(x, one.prior.sigma, scale=one.prior.median), color=_FAINT, label="prior")
        posterior = lognorm.pdf(x[:, None], one.log_scatters[::8], scale=np.exp(one.log_medians[::8])).mean(axis=1)
        axes.plot(x, posterior, color=_INK, label="posterior of one more test")
        axes.axvspan(*np.quantile(one.means, [0.05, 0.95]), color=_INK, alpha=0.15, label="posterior of the mean, 90 %")
        axes.plot(one.tests, 0 * one.tests, "|", color=_ALARM, markersize=22, label="tests")
        axes.set(xlabel=name, yticks=[])
        axes.locator_params(axis="x", nbins=5)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=100)
