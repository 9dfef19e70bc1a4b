"""Commands on earthquakes: pushover, fragility and sensitivity of a site's sections, and the same on files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from dashboards.wording import number_text
from ingest.errors import InputError
from service.cli import output
from service.cli.nonlinear import Directions, OneRegion, OnTwin, push_cases, pushed_regions
from service.cli.options import (
    AsJson,
    File,
    FileFlags,
    Folder,
    OneSection,
    Plot,
    Seed,
    chosen_sections,
    counting,
    reading,
    reads_files,
)
from service.operations.catching_up import prepare_twin
from service.results.provenance import Sampling
from service.seismic.pushovers import push_all
from service.seismic.studies import run_fragility, run_pushovers, run_sensitivity, studied_sections
from service.site.loading import load_site
from service.site.model import Cutout
from service.site.schema import Site
from twin.documents import Document
from twin.sections.vault import Vault
from twin.seismic.capacity import LIMIT_STATES
from twin.seismic.pushover import Outcome
from twin.seismic.results import CapacityCurve, Fragility, MechanismGroup, ResponseSpectrum, RiskState, Sensitivity
from twin.seismic.spectra import CodeSpectrum, Ground
from twin.seismic.studies import describe_capacity, fit_fragility

_STRONGEST_G = 5.0

commands = typer.Typer()
on_files = typer.Typer()
GroundType = Annotated[Ground, typer.Option(case_sensitive=False, help="The ground type of Eurocode 8.")]
SpectrumType = Annotated[int, typer.Option(min=1, max=2, help="2 where the hazard is from magnitudes up to 5.5.")]


class CapacityCurves(Document):
    curves: list[CapacityCurve]


class CurvesWithFragility(CapacityCurves):
    fragility: Fragility


@commands.command()
def pushover(
    folder: Folder,
    section: OneSection = None,
    twin: OnTwin = False,
    region: OneRegion = None,
    direction: Directions = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Push each section sideways, as the twin now has it, and find the PGA of its four limit states."""
    from dashboards import seismic_plots
    from service.nonlinear import seismic as on_twin

    site, pushed = _prepared(folder, section, plot, twin, region, direction)
    with site.open_store() as store:
        if pushed:
            curves = on_twin.run_pushovers(site, store, pushed, partial(push_cases, site))
        else:
            curves = run_pushovers(site, store, chosen_sections(site, section))
    if plot:
        seismic_plots.plot_capacities(curves, plot)
    output.report(CapacityCurves(curves=curves), as_json, lambda _: _capacity_lines(curves))


@commands.command()
def fragility(
    folder: Folder,
    section: OneSection = None,
    twin: OnTwin = False,
    region: OneRegion = None,
    direction: Directions = None,
    samples: Annotated[int, typer.Option(min=5, max=5000, help="Pushovers of each section.")] = 100,
    sampling: Sampling = "latin-hypercube",
    seed: Seed = 1,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Fragility curves from samples of the twin's posterior. After an interruption, the same command resumes."""
    from dashboards import seismic_plots
    from service.nonlinear import seismic as on_twin

    site, pushed = _prepared(folder, section, plot, twin, region, direction)
    with site.open_store() as store:
        if pushed:
            data = on_twin.run_fragility(site, store, pushed, samples, sampling, seed, partial(push_cases, site))
        else:
            chosen = chosen_sections(site, section) if section else studied_sections(site)
            data = run_fragility(site, store, chosen, samples, sampling, seed, partial(_pushed, site))
    if plot:
        seismic_plots.plot_fragility(data.sections, plot)
    output.report(data, as_json, lambda _: (line for one in data.sections for line in _fragility_lines(one)))


@commands.command()
def sensitivity(
    folder: Folder,
    twin: OnTwin = False,
    region: OneRegion = None,
    direction: Directions = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """The 2N + 1 study: what to investigate next, CF*, and with a hazard curve the seismic β."""
    from dashboards import seismic_plots
    from service.nonlinear import seismic as on_twin

    site, pushed = _prepared(folder, None, plot, twin, region, direction)
    with site.open_store() as store:
        if pushed:
            data = on_twin.run_sensitivity(site, store, pushed, partial(push_cases, site))
        else:
            data = run_sensitivity(site, store, partial(_pushed, site))
    if plot:
        seismic_plots.plot_sensitivity(data.sections, plot)
    output.report(data, as_json, lambda _: (line for one in data.sections for line in _sensitivity_lines(one)))


@on_files.command()
@reads_files
def spectrum(
    file: File,
    flags: FileFlags,
    periods: Annotated[str, typer.Option(help="In seconds, as 0.3,1.0. Default: 60 from 0.05 to 5.")] = "",
    channel: Annotated[str | None, typer.Option(help="Default: the one with the highest peak.")] = None,
    unit: Annotated[str | None, typer.Option(help="Of the record, if the file names none: g, m/s2, cm/s2…")] = None,
    damping: Annotated[float, typer.Option(help="A share of the critical.")] = 0.05,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """The peak acceleration and the response spectrum of a record, PEER's AT2 included."""
    from dashboards import plots, seismic_plots
    from service.file_analyses.records import FileRecord
    from service.file_analyses.signals import strongest_motion
    from twin.seismic.spectra import response_spectrum

    plots.check_plot_path(plot)
    wanted = np.array(_numbers(periods, "--periods", 1e-3, 100)) if periods else np.geomspace(0.05, 5, 60).round(3)
    if not 0 <= damping < 1:
        raise InputError("--damping is a share of the critical, like 0.05")
    with reading(file, flags.options()) as job:
        record = FileRecord(job, [channel] if channel else [])
    name, motion, rate = strongest_motion(job, record, unit)
    found = ResponseSpectrum(
        channel=name,
        pga_g=float(np.abs(motion).max()),
        damping_ratio=damping,
        periods_s=wanted.tolist(),
        psa_g=response_spectrum(motion, rate, wanted, damping).tolist(),
    )
    if found.pga_g > _STRONGEST_G:
        typer.echo(f"{file}: no earthquake has reached {found.pga_g:.3g} g; check the unit", err=True)
    if plot:
        seismic_plots.plot_spectrum(found, motion, rate, plot)

    def lines(found: ResponseSpectrum) -> output.Lines:
        yield f"{name}: peak {found.pga_g:.4g} g"
        yield from output.table(
            ["period, s", "PSA, g"], ([f"{t:g}", f"{a:.4g}"] for t, a in zip(wanted, found.psa_g, strict=True))
        )

    output.report(found, as_json, lines)


@on_files.command()
@reads_files
def capacity(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Of displacement_m,acceleration_g.")],
    flags: FileFlags,
    ground: GroundType,
    spectrum_type: SpectrumType = 1,
    mechanisms: Annotated[str, typer.Option(help="Each file's collapse mechanism, as local,global,global.")] = "",
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """The limit states of capacity curves from another solver, and from several their fragility."""
    from dashboards import plots, seismic_plots
    from ingest.files.records import read_records
    from service.file_analyses.seismic import read_capacity
    from twin.errors import ModelError

    plots.check_plot_path(plot)
    names = [name.strip() for name in mechanisms.split(",")] if mechanisms else [""] * len(files)
    if len(names) != len(files):
        raise InputError(f"--mechanisms names {len(names)}, and there are {len(files)} files")
    code, given, curves = CodeSpectrum.of(ground, spectrum_type), [], []
    for path, name in zip(files, names, strict=True):
        given.append(read_capacity(read_records(path, flags.options()), name))
        try:
            curves.append(describe_capacity(str(path), given[-1], code))
        except ModelError as error:
            raise InputError(f"{path}: {error}") from error
    fitted = fit_fragility("All curves", given, code) if len(given) > 1 else None
    if plot and fitted:
        seismic_plots.plot_fragility([fitted], plot)
    elif plot:
        seismic_plots.plot_capacities(curves, plot)
    found = CurvesWithFragility(curves=curves, fragility=fitted) if fitted else CapacityCurves(curves=curves)
    output.report(found, as_json, lambda _: [*_capacity_lines(curves), *(_fragility_lines(fitted) if fitted else [])])


@on_files.command("sensitivity")
@reads_files
def sensitivity_of_table(
    file: File,
    flags: FileFlags,
    hazard: Annotated[str, typer.Option(metavar="YEARS:IM,...", help="The hazard curve, like 50:0.05,475:0.11.")] = "",
    record_dispersion: Annotated[float, typer.Option(min=0, max=1, help="Unless a row is named records.")] = 0.0,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """The 2N + 1 study on another solver's results: a table of variable, im_low, im_median and im_high."""
    from dashboards import plots, seismic_plots
    from ingest.files.records import read_records
    from service.file_analyses.seismic import read_runs
    from twin.seismic.sensitivity import Hazard
    from twin.seismic.studies import describe_risk

    plots.check_plot_path(plot)
    points = [_numbers(point.replace(":", ","), "--hazard", 1e-6, 1e7) for point in hazard.split(",") if hazard]
    if any(len(point) != 2 or point[0] < 1 for point in points):
        raise InputError("write --hazard as return periods and their intensities, like 50:0.05,475:0.11")
    curve, parts, of_records = read_runs(read_records(file, flags.options()))
    rates = Hazard.through([years for years, _ in points], [im for _, im in points]) if points else None
    found = describe_risk(curve, parts, record_dispersion if of_records is None else of_records, rates)
    if (found.annual_rate or 0) > 1:
        raise InputError("this hazard would pass the capacity every year; give both in one unit, such as g")
    study = Sensitivity(
        name=file.name, runs=2 * len(parts) + 1, limit_states=[RiskState.of(found, name="as given")], notes=[]
    )
    if plot:
        seismic_plots.plot_sensitivity([study], plot)
    output.report(found, as_json, lambda _: _sensitivity_lines(study))


def _prepared(
    folder: Path, section: str | None, plot: Path | None, twin: bool, region: str | None, direction: str | None
) -> tuple[Site, list[tuple[Cutout, float]]]:
    from dashboards.plots import check_plot_path
    from service.seismic.studies import seismic_of

    check_plot_path(plot)
    site = load_site(folder)
    if not (pushed := pushed_regions(site, twin, region, direction, section)):
        chosen_sections(site, section)
    seismic_of(site)
    prepare_twin(site, always=bool(pushed))
    return site, pushed


def _pushed(site: Site, vaults: Sequence[Vault]) -> list[Outcome]:
    with counting("pushovers", len(vaults)) as advance:
        return push_all(site, vaults, advance, on_dask=True)


def _numbers(text: str, flag: str, least: float, most: float) -> list[float]:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        values = []
    if not 0 < len(values) <= 2000 or not all(least <= value <= most for value in values):
        raise InputError(f"{flag} takes up to 2,000 numbers from {least:g} to {most:g}, with commas between them")
    return values


def _capacity_lines(curves: Sequence[CapacityCurve]) -> output.Lines:
    yield "PGA on rock, in g, at each limit state:"
    rows = ([c.name, f"{c.period_s:.3f}", *map(number_text, [c.yield_g, *c.pga_g]), c.mechanism] for c in curves)
    yield from output.table(["curve", "period, s", "yield, g", *LIMIT_STATES, "mechanism"], rows)
    for curve in (curve for curve in curves if curve.no_tension_g is not None):
        peak = max(curve.acceleration_g)
        yield f"  {curve.name}: its peak is {peak:.2g} g; without tension it falls at {curve.no_tension_g:.2g} g."
    yield from (f"  {curve.name}: {note}." for curve in curves for note in curve.notes)


def _fragility_lines(found: Fragility) -> output.Lines:
    yield f"{found.name}, from {found.samples} samples:"
    rows = (
        [
            state.name,
            g.mechanism,
            f"{g.share:.0%}",
            number_text(g.median_pga_g),
            f"{g.dispersion:.3f}",
        ]
        for state in found.limit_states
        for g in [*state.groups, *[MechanismGroup.of(state, mechanism="pooled", share=1)] * (len(state.groups) > 1)]
    )
    yield from output.table(["limit state", "mechanism", "share", "median PGA, g", "dispersion"], rows)
    yield from (f"  {note}" for note in found.notes)


def _sensitivity_lines(found: Sensitivity) -> output.Lines:
    keys = "median_pga_g", "dispersion", "total_dispersion", "confidence_factor", "annual_rate", "beta"
    yield f"{found.name}:"
    rows = ([s.name, *(getattr(s, key) and number_text(getattr(s, key)) for key in keys)] for s in found.limit_states)
    yield from output.table(
        ["limit state", "median of the runs, g", "dispersion", "with records", "CF*", "rate a year", "seismic β"], rows
    )
    last = found.limit_states[-1]
    yield f"What to investigate next ({last.name}):"
    parts = ([v.name, f"{v.dispersion:+.3f}", "" if v.monotonic else "not monotonic"] for v in last.variables)
    yield from output.table(["variable", "partial dispersion", ""], parts)
    yield from (f"  {note}" for note in found.notes)
