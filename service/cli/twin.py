"""Commands on the twin's modes: of a site, and of a bare mesh."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
import typer

from ingest.errors import InputError
from service.cli import output
from service.cli.options import AsJson, Folder
from service.results.updating import usable_update
from service.site.loading import load_site
from service.site.schema import Site
from twin.documents import Document

if TYPE_CHECKING:
    from service.model.placement import PlacementAdvice, RankedPlace

commands, on_files = typer.Typer(), typer.Typer()
Count = Annotated[int, typer.Option("--count", "--modes", min=1, max=200, help="How many modes.")]
Vtk = Annotated[Path | None, typer.Option(help="Write the mode shapes into this .vtu or .vtk file.")]


class MeshModes(Document):
    frequencies_hz: list[float]
    rigid_body_modes: int
    unknowns: int
    mass: float


class TwinModes(Document):
    frequencies_hz: list[float]
    calibrated: bool


@on_files.command()
def eigen(
    file: Annotated[Path, typer.Argument(metavar="MESH", help="Gmsh, Abaqus or Nastran.")],
    young: Annotated[float, typer.Option(help="Young's modulus.")],
    density: Annotated[float, typer.Option(help="Mass per volume.")],
    poisson: Annotated[float, typer.Option(help="Poisson's ratio.")] = 0.2,
    fix: Annotated[list[str] | None, typer.Option(help="A node set to hold; may be repeated.")] = None,
    fix_base: Annotated[bool, typer.Option("--fix-base", help="Hold the nodes that lie lowest.")] = False,
    up: Annotated[Literal["x", "y", "z"], typer.Option(help="The upright axis, for --fix-base.")] = "z",
    count: Count = 10,
    vtk: Vtk = None,
    as_json: AsJson = False,
) -> None:
    """Compute the natural frequencies of a mesh of one material, in any consistent units. Unless held, it floats."""
    from dashboards.vtk import check_vtk_path, write_modes
    from ingest.meshes.formats import read_mesh
    from service.model.structure import zoned_mesh
    from twin.errors import ModelError
    from twin.fem.assembly import Zone, assemble
    from twin.fem.eigen import natural_modes

    if not (1e-30 < young < 1e30 and 1e-30 < density < 1e30 and 0 <= poisson < 0.5):
        raise InputError("--young and --density must be above 0, and --poisson from 0 to under 0.5")
    check_vtk_path(vtk)
    read = read_mesh(file)
    mesh = zoned_mesh(read, np.ones((sum(map(len, read.blocks.values())), 1)))
    held = [read.nodes_of(name) for name in fix or ()]
    heights = read.points[:, "xyz".index(up)]
    held += [np.flatnonzero(heights <= heights.min() + 1e-4 * np.ptp(heights))] * fix_base
    try:
        structure = assemble(mesh, [Zone("all", young, poisson, density)], fixed=held, may_float=True)
        modes = natural_modes(structure, np.ones(1), min(count, len(structure.axes) - structure.rigid_motions - 2))
    except ModelError as error:
        raise InputError(f"{file}: {error}") from error
    if vtk:
        write_modes(vtk, structure, mesh, modes)
    found = MeshModes(
        frequencies_hz=modes.frequencies_hz.tolist(),
        rigid_body_modes=structure.rigid_motions,
        unknowns=len(structure.axes),
        mass=float(mesh.volumes()[0] * density),
    )
    output.report(found, as_json, _frequency_lines)


@commands.command()
def shapes(folder: Folder, count: Count = 10, vtk: Vtk = None, as_json: AsJson = False) -> None:
    """Compute the twin's modes, at the calibrated stiffnesses if there are any."""
    from dashboards.vtk import check_vtk_path, write_modes
    from service.model.structure import build_model
    from twin.fem.eigen import natural_modes

    check_vtk_path(vtk)
    site = load_site(folder)
    (structure, mesh), draws = build_model(site), _calibrated(site)
    modes = natural_modes(
        structure, np.ones(len(structure.names)) if draws is None else np.median(draws, axis=0), count
    )
    if vtk:
        write_modes(vtk, structure, mesh, modes)
    found = TwinModes(frequencies_hz=modes.frequencies_hz.tolist(), calibrated=draws is not None)
    output.report(found, as_json, _frequency_lines)


def _frequency_lines(found: MeshModes | TwinModes) -> output.Lines:
    if isinstance(found, MeshModes) and found.rigid_body_modes:
        yield "The body floats; its six rigid-body modes are left out."
    if isinstance(found, TwinModes):
        yield ("At the calibration's median:" if found.calibrated else "At the given stiffnesses, with no calibration:")
    yield from output.table(["mode", "Hz"], ([n, f"{hz:.5g}"] for n, hz in enumerate(found.frequencies_hz, 1)))


@commands.command()
def place(
    folder: Folder,
    candidates: Annotated[Path | None, typer.Option(help="A table of x, y, z, and perhaps name and direction.")] = None,
    add: Annotated[int, typer.Option(min=1, max=50, help="How many channels to choose.")] = 3,
    modes: Annotated[int, typer.Option(min=1, max=20, help="How many modes the sensors will see.")] = 6,
    as_json: AsJson = False,
) -> None:
    """Rank places for more accelerometers by what they would say about the twin's stiffnesses."""
    from service.model.placement import advise_placement

    site = load_site(folder)
    output.report(advise_placement(site, _calibrated(site), candidates, modes, add), as_json, _placement_lines)


def _placement_lines(found: "PlacementAdvice") -> output.Lines:
    def rows(entries: Sequence["RankedPlace"]) -> output.Lines:
        cells = ([e.name, *(f"{x:.1f}" for x in e.position), e.direction, f"{e.bits:.2f}"] for e in entries)
        return output.table(["place", "x", "y", "z", "direction", "bits"], cells)

    yield f"The best of {len(found.ranking)} candidates, each by itself. One bit halves the uncertainty of one thing."
    yield from rows(found.ranking[:8])
    yield "The best one after another:"
    yield from rows(found.next)
    yield f"How far each parameter would be narrowed, once the sensors give {found.modes} modes with their shapes:"
    steps = [found.narrowing, *(entry.narrowing for entry in found.next)]
    yield from output.table(
        ["parameter", "as placed", *(f"with {n} more" for n in range(1, len(steps)))],
        ([name, *(f"{step[name]:.0%}" for step in steps)] for name in found.narrowing),
    )


def _calibrated(site: Site) -> np.ndarray | None:
    with site.open_store() as store:
        if (update := usable_update(site, store)) and not update.data.fits_mesh(site):
            from service.jobs.update import update_if_due

            update_if_due(site, store, scheduled=False)
            update = usable_update(site, store)
    return update.data.draws if update and update.data.fits_mesh(site) else None
