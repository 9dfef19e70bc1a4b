"""Commands on β."""

import math
from pathlib import Path
from typing import Annotated

import typer

from dashboards import wording
from ingest import times
from ingest.errors import InputError
from service.cli import output
from service.cli.nonlinear import OneRegion, OnTwin, assess_twin
from service.cli.options import (
    AsJson,
    By,
    Folder,
    OneSection,
    Plot,
    Seed,
    chosen_sections,
    counting,
    numbers_in,
    signed,
)
from service.operations.catching_up import assess_now, prepare_twin
from service.publishing.documents import OutlookStatus, ReliabilityReport
from service.reliability.outlook import current_outlook
from service.reliability.requests import anchor_again, safety_formats
from service.results.reliability import ANCHOR, DRAWINGS, THRUST_DRAWINGS
from service.site.loading import load_site
from twin.documents import Document
from twin.reliability import factors as partial
from twin.reliability.results import AnchorSummary, Method, SectionFormats, SupposedBeta

commands, on_files = typer.Typer(), typer.Typer()


class PartialFactors(Document):
    gamma_G1: float
    gamma_G2: float
    gamma_Rd: float
    gamma_m: float
    gamma_M: float


class AdjustedFactors(PartialFactors):
    gamma_adjusted: float


class ListedAnchor(AnchorSummary):
    section: str


class Anchors(Document):
    anchors: list[ListedAnchor]


class Formats(Document):
    target: float
    sections: list[SectionFormats]


class WhatIf(Document):
    method: Method
    target: float
    sections: list[SupposedBeta]


@on_files.command()
def factors(
    beta: Annotated[float, typer.Option(help="The reliability index.")],
    cov: Annotated[float, typer.Option(help="The strength's coefficient of variation.")],
    adjust: Annotated[
        str | None, typer.Option(metavar="GAMMA:BETA:COV", help="Also adjust a code's factor for new structures.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute the partial factors of a β."""
    new = numbers_in(adjust, 3, 3, f"--adjust {adjust}: write it like 2.0:4.7:0.2", ":") if adjust else [1, 0, 0]
    if not (0 <= beta <= 12 and 0 <= cov <= 1 and new[0] > 0 and 0 <= new[1] <= 12 and 0 <= new[2] <= 1):
        raise InputError("β lies from 0 to 12, and a coefficient of variation from 0 to 1, like 0.2")
    found = PartialFactors(
        gamma_G1=partial.permanent_load_factor(beta, partial.SELF_WEIGHT_COV),
        gamma_G2=partial.permanent_load_factor(beta, partial.OTHER_PERMANENT_COV),
        gamma_Rd=partial.resistance_model_factor(beta),
        gamma_m=partial.material_factor(beta, cov),
        gamma_M=partial.resistance_factor(beta, cov),
    )
    if adjust:
        found = AdjustedFactors.of(found, gamma_adjusted=partial.adjusted_factor(new[0], new[1], new[2], beta, cov))
    output.report(found, as_json, lambda _: [f"{name:15}{value:.3f}" for name, value in found])


@on_files.command()
def arch(
    span: Annotated[float, typer.Option(help="Of the intrados, m.")],
    rise: Annotated[float, typer.Option(help="Of the intrados, m.")],
    thickness: Annotated[float, typer.Option(help="Of the ring, m.")],
    voussoirs: Annotated[int | None, typer.Option(min=3, max=2000, help="Default: it can open anywhere.")] = None,
    as_json: AsJson = False,
) -> None:
    """Limit analysis of a bare circular ring on rigid abutments, with no tension, crushing or sliding."""
    from twin.collapse.capacity import HIGHEST_G, analyse_arch

    if not (1e-3 <= span <= 1e3 and span / 50 <= rise <= span / 2 * (1 + 1e-4) and span / 1000 <= thickness <= span):
        raise InputError(
            "--rise lies from 1/50 to 1/2 of --span, and --thickness from 1/1000 of it to all of it, in metres"
        )
    found = analyse_arch(span, min(rise, span / 2), thickness, voussoirs)
    lines = [
        f"Least thickness {found.least_thickness_m:.4g} m, so a geometrical safety factor of {found.safety_factor:.3g}."
    ]
    if found.safety_factor < 1:
        lines.append("It does not stand under its own weight.")
    else:
        lines.append(
            f"It collapses under {'more than ' * (found.collapse_g >= HIGHEST_G)}{found.collapse_g:.3g} g sideways,"
        )
        lines.append(
            f"or when its span has grown by {found.collapse_spread_m:.4g} m ({found.collapse_spread_m / span:.1%})."
        )
    output.report(found, as_json, lambda _: lines)


@commands.command()
def assess(
    folder: Folder,
    twin: OnTwin = False,
    region: OneRegion = None,
    plot: Plot = None,
    vtk: Annotated[Path | None, typer.Option(help="With --twin: write the damage into this .vtu or .vtk file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compute β once. The plot has each line of thrust and mechanism, and each vault's ladder."""
    from dashboards import plots, vault_plots

    plots.check_plot_path(plot)
    site = load_site(folder)
    if twin or region:
        assess_twin(site, region, plot, vtk, as_json)
        return
    if vtk:
        raise InputError("--vtk goes with --twin")
    parts = [one.name for one in site.sections] + [one.name for one in site.masonry_members]
    if plot and not parts:
        raise InputError("--plot draws lines of thrust, and this site has no [[sections]], tower, wall, pier or dome")
    data = assess_now(site)
    with site.open_store() as store:
        if plot:
            ladders = {s.name: drawn for s in data.sections if (drawn := DRAWINGS.get(store, f"{s.name}:now"))}
            thrusts = {name: line for name in parts if (line := THRUST_DRAWINGS.get(store, name))}
            vault_plots.plot_sections(thrusts, ladders, plot)
    output.report(ReliabilityReport.of(data, target=site.reliability.target), as_json, output.reliability_lines)


@commands.command()
def outlook(folder: Folder, plot: Plot = None, as_json: AsJson = False) -> None:
    """Show β over fifty years if the measured trends hold, and the probabilistic β of a first hinge."""
    from dashboards import plots, vault_plots
    from service.jobs.assessment import look_ahead_if_due

    plots.check_plot_path(plot)
    site = load_site(folder)
    assess_now(site)
    with site.open_store() as store:
        look_ahead_if_due(site, store, scheduled=False)
        result = current_outlook(site, store)
    assert result
    found = OutlookStatus.of(result.data, target=site.reliability.target)
    if plot:
        vault_plots.plot_outlook(found, plot)
    output.report(found, as_json, output.outlook_lines)


@commands.command()
def anchor(
    folder: Folder,
    reason: Annotated[str, typer.Option(help="Anchor again, for this reason.")] = "",
    section: OneSection = None,
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """List the anchorings; or, after a new assessment, make the present state give the site file's anchor_beta."""

    site = load_site(folder)
    with site.open_store() as store:
        if reason.strip():
            chosen = [one for one in chosen_sections(site, section) if one.anchor_beta]
            if not chosen:
                raise InputError(f"{site.file}: give the section its anchor_beta first")
            who, why = signed(by, reason)
            prepare_twin(site)
            anchor_again(site, store, chosen, who, why)
            assess_now(site)
        listed = [ListedAnchor.of(one.data, time=times.to_datetime(one.time_us)) for one in ANCHOR.between(store)]
    lines = [
        f"{wording.second_text(a.time)} {a.section}: β {a.beta:g} by a factor of {a.factor:.3f}; {a.by}: {a.reason}"
        for a in listed
    ]
    output.report(Anchors(anchors=listed), as_json, lambda _: lines or ["Nothing is anchored."])


@commands.command()
def formats(
    folder: Folder,
    section: OneSection = None,
    samples: Annotated[int, typer.Option(min=10, max=500, help="Analyses for the global safety factor.")] = 30,
    seed: Seed = 1,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Assess the vaults by ECoV, GSF, GRF and full probability. The plot has their load–deflection curves."""
    from dashboards import plots, vault_plots

    plots.check_plot_path(plot)
    site = load_site(folder)
    chosen = chosen_sections(site, section)
    prepare_twin(site)
    with site.open_store() as store, counting("analyses", samples * len(chosen)) as advance:
        found = safety_formats(site, store, chosen, samples, seed, advance)
    if plot:
        vault_plots.plot_load_deflection(found, plot)

    def lines(_: object) -> output.Lines:
        for one in found:
            yield (
                f"{one.name}{', anchored' * one.anchored}: a hinge at {one.mean_capacity:.2f} times the "
                "loads, at mean strength"
            )
            rows = [["ladder", f"{one.ladder_beta:.2f}", None]]
            rows += [
                [name, wording.beta_text(own), f"{own.margin:.2f}"]
                for name, own in (("ECoV", one.ecov), ("GSF", one.gsf))
            ]
            rows += [["GRF, made for concrete", None, f"{one.grf.margin:.2f}"]]
            yield from output.table(["format", "β", "resistance over load, at the target"], rows)
            yield from output.probabilistic_lines(one.probabilistic)

    output.report(Formats(target=site.reliability.target, sections=found), as_json, lines)


@commands.command()
def what_if(
    folder: Folder,
    lose_tie: Annotated[list[str] | None, typer.Option(metavar="NAME", help="This tie-rod breaks.")] = None,
    add_tie: Annotated[
        list[str] | None,
        typer.Option(metavar="SECTION:HEIGHT_M:FORCE_KN:SPACING_M[:DIAMETER_MM]", help="A new row of steel rods."),
    ] = None,
    zone: Annotated[
        list[str] | None, typer.Option(metavar="NAME:PERCENT", help="Soften (-20) or strengthen (+20).")
    ] = None,
    spread: Annotated[list[str] | None, typer.Option(metavar="NAME:MM", help="A section or a dome spreads.")] = None,
    lean: Annotated[
        list[str] | None, typer.Option(metavar="NAME:DEGREES", help="A tower, wall or pier leans on.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show what a change would do to each β. Each flag may be repeated."""
    from service.reliability.what_if import NewRod, Supposition, suppose

    def parsed(
        texts: list[str] | None, flag: str, example: str, limits: list[tuple[float, float]]
    ) -> list[tuple[str, list[float]]]:
        entries = []
        for name, *rest in (text.split(":") for text in texts or ()):
            cure = f"--{flag} {':'.join([name, *rest])}: write it like {example}"
            values = numbers_in(
                ":".join(part.removesuffix("%").removesuffix("mm") for part in rest),
                min(len(limits), 3),
                len(limits),
                cure,
                ":",
            )
            for value, (low, high) in zip(values, limits, strict=False):
                if not low <= value <= high:
                    raise InputError(f"{cure}; {value:g} lies outside {low:g} to {high:g}")
            entries.append((name, values))
        return entries

    rod_limits = [(-200.0, 200.0), (0, 1e4), (0.2, 500), (5, 300)]
    supposed = Supposition(
        lose_tie or [],
        [NewRod(name, *values) for name, values in parsed(add_tie, "add-tie", "nave:4:150:5", rod_limits)],
        {name: 1 + value / 100 for name, (value,) in parsed(zone, "zone", "facade:-20", [(-90, 500)])},
        {name: value / 1e3 for name, (value,) in parsed(spread, "spread", "nave:5", [(-500, 5000)])},
        {name: math.radians(value) for name, (value,) in parsed(lean, "lean", "tower:0.5", [(0, 30)])},
    )
    if not any(vars(supposed).values()):
        raise InputError("suppose something: --lose-tie, --add-tie, --zone, --spread or --lean")
    site = load_site(folder)
    if not site.masonry_members:
        chosen_sections(site, None)
    prepare_twin(site)
    with site.open_store() as store:
        found = suppose(site, store, supposed)
    rows = [
        [
            s.name,
            f"{s.now:.2f}",
            wording.beta_text(s),
            f"{s.change:+.2f}",
            "below the target" * (s.beta < site.reliability.target),
        ]
        for s in found
    ]
    output.report(
        WhatIf(method=site.method, target=site.reliability.target, sections=found),
        as_json,
        lambda _: output.table(
            [
                "collapse of" if site.method == "annual" or not site.sections else "first hinge of",
                "β now",
                "then",
                "change",
                "",
            ],
            rows,
        ),
    )


@commands.command()
def tables(
    folder: Folder,
    out: Annotated[Path, typer.Option(help="The folder to write into.")],
    betas: Annotated[str, typer.Option(help="The rungs, as 3.1,4.2.")] = "2.33,3.09,3.72,4.26,4.75,5.2,5.61",
    element_size: Annotated[float, typer.Option(help="Of your mesh, m; the softening is scaled to it.")] = 0.7,
) -> None:
    """Write the design damage-plasticity tables of each rung, as CSV and as Abaqus input."""
    from service.reliability.design_tables import write_tables

    rungs = numbers_in(betas, 1, 200, f"--betas {betas}: list up to 200 numbers, like 3.1,4.2")
    if not (0 <= min(rungs) <= max(rungs) <= 12 and 0.005 <= element_size <= 5):
        raise InputError("a β lies from 0 to 12, and --element-size from 0.005 to 5 m")
    print("\n".join(map(str, write_tables(load_site(folder), rungs, element_size, out))))
