"""What `--twin` does in `assess`, `pushover`, `fragility` and `sensitivity`, and the pushovers of archetypes."""

import csv
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from dashboards import wording
from ingest.errors import InputError
from ingest.files.records import Records
from service.cli import output
from service.cli.options import counting, numbers_in
from service.operations.catching_up import prepare_twin
from service.results.nonlinear import TwinAssessment
from service.results.provenance import provenance
from service.seismic.pushovers import push_all
from service.site.model import Cutout
from service.site.schema import Site
from twin.seismic.capacity import idealise
from twin.seismic.pushover import Capacity, Outcome
from twin.solid.results import RegionLadder

if TYPE_CHECKING:
    from service.nonlinear.cases import Case
    from twin.solid.ladder import Course

OnTwin = Annotated[bool, typer.Option("--twin", help="In 3D, on the site's [[regions]] or else on the whole twin.")]
OneRegion = Annotated[str | None, typer.Option("--region", help="Only this region, or `twin` for the whole.")]
Directions = Annotated[
    str | None,
    typer.Option("--direction", help="With --twin: +x, -x, +y, -y, or degrees from x towards y; like -x,45."),
]
_AZIMUTHS = {"x": "0", "+x": "0", "y": "90", "+y": "90", "-x": "180", "-y": "270"}
_LEAST_ARCHETYPE_CURVES = 3


def assess_twin(site: Site, name: str | None, plot: Path | None, vtk: Path | None, as_json: bool) -> None:
    from dashboards.damage_plot import plot_damage
    from dashboards.language import language
    from dashboards.vtk import check_vtk_path, write_damage
    from service.nonlinear.assessing import assess_region
    from service.nonlinear.cases import regions_of

    def tell(case: "Case", course: "Course") -> None:
        reached = f"β {course.at:g}" if course.at >= 0 else "under its own weight"
        typer.echo(f"{case.region.name}{', slipping' * case.slipping}: {reached}{', done' * course.is_done}", err=True)

    check_vtk_path(vtk)
    regions = regions_of(site, name)
    prepare_twin(site, always=True)
    with site.open_store() as store:
        ladders, views = zip(
            *(assess_region(site, store, region, tell, on_dask=True) for region in regions), strict=True
        )
    if plot:
        plot_damage([view for own in views for view in own], plot, language(site.site.language))
    for ladder, own in zip(ladders, views, strict=True) if vtk else ():
        for model, view in zip(ladder.models, own, strict=True):
            assert vtk
            parts = [vtk.stem, *[ladder.name] * (len(ladders) > 1), *[model.name] * (len(own) > 1)]
            write_damage(vtk.with_stem("-".join(parts)), view)
    found = TwinAssessment(basis=site.reliability.basis, regions=list(ladders), provenance=provenance(site))
    output.report(found, as_json, lambda _: (line for ladder in ladders for line in _ladder_lines(ladder)))
    if any(ladder.beta is None for ladder in ladders):
        raise typer.Exit(1)


def _ladder_lines(ladder: RegionLadder) -> output.Lines:
    yield f"{ladder.name}, of {ladder.unknowns:,} unknowns. {wording.solid_summary(ladder)}"
    if ladder.vaults:
        headings = ["vault", "β in 3D", "its section's", *(f"{m.name}: β, crown" for m in ladder.models)]
        yield from output.table(headings, wording.solid_vault_rows(ladder))
    yield from (f"  {note}" for note in ladder.notes)


def pushed_regions(
    site: Site, twin: bool, name: str | None, directions: str | None, section: str | None
) -> list[tuple[Cutout, float]]:
    """Each region that is to be pushed with each of its directions, or none where sections are meant."""
    if not (twin or name):
        if directions:
            raise InputError("--direction goes with --twin; a section is pushed across its vault")
        return []
    if section:
        raise InputError("--section is for a slice; with --twin, choose by --region")
    from service.nonlinear.assessing import naming
    from service.nonlinear.building import mirrored_axes
    from service.nonlinear.cases import regions_of

    text = ",".join(_AZIMUTHS.get(part.strip().lower(), part) for part in (directions or "x,y").split(","))
    azimuths = numbers_in(text, 1, 36, "--direction takes +x, -x, +y, -y or degrees, with commas between them")
    pushed = []
    for region in regions_of(site, name):
        with naming(site, region):
            held = mirrored_axes(site, region)
        free = [one % 360 for one in azimuths if all((one - 90 * (1 - axis)) % 180 == 0 for axis in held)]
        if not free or (directions and len(free) < len(azimuths)):
            raise InputError(
                f"region {region.name!r} is held across its cuts in {' and '.join('xy'[axis] for axis in held)}, as "
                "one of a row of like bays, and can be pushed only along them; choose another --direction or --region"
            )
        pushed += [(region, azimuth) for azimuth in dict.fromkeys(free)]
    return pushed


def push_cases(site: Site, cases: Sequence["Case"]) -> list[Outcome]:
    from service.nonlinear.pushing import try_pushover

    with counting("pushovers", len(cases)) as advance:
        return push_all(site, cases, advance, on_dask=True, push=try_pushover)


def push_archetypes(table: Records, samples: int, seed: int, target: Path) -> None:
    """Write the bilinear curve of each sample. An interrupted run resumes from the folder beside `target`."""
    from service.nonlinear.archetypes import read_archetypes, sampled

    archetypes, rng = read_archetypes(table), np.random.default_rng(seed)
    tempfile.TemporaryFile(dir=target.parent).close()  # an unwritable place is better known before the hours than after
    cases = [case for one in archetypes for case in sampled(one, samples, rng, target.with_suffix(".work"))]
    outcomes, rows = push_cases(cases[0].site, cases), []
    for number, (one, line) in enumerate(zip(archetypes, table.lines, strict=True)):
        curves = [curve for curve in outcomes[number * samples :][:samples] if isinstance(curve, Capacity)]
        if len(curves) < samples:
            typer.echo(f"line {line}: {samples - len(curves)} of {samples} samples fell or did not converge", err=True)
        if len(curves) < max(_LEAST_ARCHETYPE_CURVES, 0.9 * samples):
            raise table.job.error("too few of this archetype's pushovers have a result; give it thicker walls", line)
        for bilinear in (idealise(curve.displacements, curve.accelerations) for curve in curves):
            rows.append([*vars(one).values(), *(f"{value:.5g}" for value in list(vars(bilinear).values())[:3])])
    with target.open("w", newline="", encoding="utf-8") as file:
        headings = ["length", "thickness", "span", "height", "masonry", "yield_g", "yield_m", "ultimate_m"]
        csv.writer(file).writerows([headings, *rows])
