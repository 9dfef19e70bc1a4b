"""Commands on tables of many places: service life from inspections, and the screening of churches."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from dashboards.wording import number_text
from ingest import times
from ingest.errors import InputError
from ingest.files.reading import ReadOptions
from service.cli import output
from service.cli.nonlinear import push_archetypes
from service.cli.options import AsJson, File, FileFlags, Plot, Seed, reads_files
from service.cli.seismic import GroundType, SpectrumType
from twin.documents import Document
from twin.seismic.results import RankedChurch
from twin.seismic.spectra import CodeSpectrum

on_files = typer.Typer()
_LEAST_ARCHETYPES = 6
_CAVEAT = (
    "The published coefficients rest on twelve archetypes, and their authors doubt the sign for span. Our copy of them "
    "has no units: metres are assumed, and length and thickness are told apart by their signs. Use the index to rank, "
    "not as a probability; `telltale analyse archetypes` fits your own."
)
_PLAUSIBLE = np.array([[2, 0.1, 1, 1], [200, 6, 40, 60]])  # m


class ChurchRanking(Document):
    churches: list[RankedChurch]
    notes: list[str]


@on_files.command()
@reads_files
def decay(
    file: File,
    flags: FileFlags,
    threshold: Annotated[list[float] | None, typer.Option(help="A loss or a strain rate; may be repeated.")] = None,
    since: Annotated[str | None, typer.Option(help="When the surface was new, like 1990-06-01.")] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """When surface loss will pass a threshold, or at what stress a creep rate does."""
    from dashboards import plots, seismic_plots
    from ingest.files.records import read_records
    from service.file_analyses.decay import decay_curves

    plots.check_plot_path(plot)
    if not all(0 < limit < 1e12 for limit in threshold or ()):
        raise InputError("--threshold must be above 0")
    options = flags.options()
    found = decay_curves(
        read_records(file, options), threshold or (), times.parse_time(since, options.zone) if since else None
    )
    if plot:
        seismic_plots.plot_decay(found, plot)

    def lines(_: object) -> output.Lines:
        yield f"Where the probability of passing each threshold is reached ({found.axis}; * is beyond the data):"
        rows = (
            [
                c.threshold and number_text(c.threshold),
                *map(number_text, (c.shape, c.scale)),
                *(number_text(r.at) + "*" * r.extrapolated for r in c.reached),
            ]
            for c in found.curves
        )
        levels = [f"{reached.probability:.0%}" for reached in found.curves[0].reached]
        yield from output.table(["threshold", "Weibull shape", "scale", *levels], rows)
        yield from found.notes

    output.report(found, as_json, lines)


@on_files.command()
@reads_files
def churches(
    file: File,
    flags: FileFlags,
    pga: Annotated[float | None, typer.Option(help="In g, for rows that have no pga_g.")] = None,
    coefficients: Annotated[Path | None, typer.Option(help="The JSON of `analyse archetypes`.")] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Rank single-nave churches from a table of name, length, thickness, span, height and pga_g."""
    from dashboards import plots, seismic_plots
    from ingest.files.records import read_records
    from service.file_analyses.seismic import rank_churches, read_own_fit
    from twin.seismic.screening import PUBLISHED

    plots.check_plot_path(plot)
    bands, ranges = read_own_fit(coefficients) if coefficients else (PUBLISHED, _PLAUSIBLE)
    table = read_records(file, flags.options())
    listed = rank_churches(table, pga, bands, ranges)
    notes = [] if coefficients else [_CAVEAT]
    if plot:
        seismic_plots.plot_churches(listed, plot)
    rows = [[c.rank, c.name, f"{c.pga_g:g}", c.note or f"{c.index:.3f}"] for c in listed]
    output.report(
        ChurchRanking(churches=listed, notes=notes),
        as_json,
        lambda _: [*output.table(["rank", "church", "PGA, g", "index"], rows), *notes],
    )


@on_files.command()
@reads_files
def archetypes(
    file: File,
    flags: FileFlags,
    ground: GroundType,
    spectrum_type: SpectrumType = 1,
    curves: Annotated[
        Path | None, typer.Option(help="Push the rows, each with its masonry, into this .csv first.")
    ] = None,
    samples: Annotated[int, typer.Option(min=3, max=200, help="Pushovers of each archetype.")] = 38,
    seed: Seed = 1,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Fit the church index to rows of length, thickness, span, height, yield_g, yield_m and ultimate_m."""
    from dashboards import plots, seismic_plots
    from ingest.files.records import read_records
    from service.file_analyses.seismic import fit_archetypes
    from twin.seismic.screening import BAND_EDGES

    plots.check_plot_path(plot)
    table = read_records(file, flags.options())
    if curves:
        if curves.exists() and curves.samefile(file):
            raise InputError("--curves would overwrite the archetypes; name another file")
        push_archetypes(table, samples, seed, curves)
        if len(table.lines) < _LEAST_ARCHETYPES:
            typer.echo(f"{curves} is written. A fit needs {_LEAST_ARCHETYPES} archetypes or more.", err=True)
            return
        table = read_records(curves, ReadOptions())
    elif table.find("masonry") and not table.find("yield_g"):
        raise table.job.error("to push these archetypes, name a file for their curves with --curves")
    found = fit_archetypes(table, CodeSpectrum.of(ground, spectrum_type), seed)
    if plot:
        seismic_plots.plot_regressions(found, plot)
    rows = [
        [f"{low:.2f} to {high:.2f}", *(map(number_text, band) if band else ["no fit", *[""] * 4])]
        for low, high, band in zip(BAND_EDGES, BAND_EDGES[1:], found.bands, strict=False)
    ]
    output.report(found, as_json, lambda _: output.table(["PGA, g", *found.terms], rows))
