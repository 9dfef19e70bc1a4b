"""Commands on Drucker–Prager materials."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ingest.errors import InputError
from service.cli import output
from service.cli.options import AsJson, File, FileFlags, numbers_in, reads_files

if TYPE_CHECKING:
    from twin.solid.calibrating import Cone

on_files = typer.Typer()
Angle = Annotated[float | None, typer.Option(min=0, max=65, help="In degrees, if it is known.")]


@on_files.command("drucker-prager")
@reads_files
def drucker_prager(
    file: File,
    flags: FileFlags,
    test: Annotated[Literal["core", "flat-jack"], typer.Option(help="What gave the curve.")],
    slenderness: Annotated[float, typer.Option(min=0.5, max=3, help="The core's height over its diameter.")] = 1.0,
    plate_friction: Annotated[float, typer.Option(min=0, max=1, help="Between the core and the plates.")] = 0.3,
    jacks: Annotated[str, typer.Option(metavar="WIDTH,DEPTH,SPACING,GAUGE", help="In metres.")] = "0.35,0.26,0.5,0.4",
    poisson: Annotated[float, typer.Option(min=0, max=0.45)] = 0.2,
    friction: Angle = None,
    dilation: Angle = None,
    as_json: AsJson = False,
) -> None:
    """Fit cohesion and friction to a table of strain and stress_mpa, through a model of the test."""
    from ingest.files.records import read_records
    from service.file_analyses.cones import read_curve
    from twin.solid.calibrating import fit_cone
    from twin.solid.specimens import Core, DoubleFlatJack

    cure = "--jacks takes four lengths from 0.1 to 1 m, and the gauge lies between the jacks, like 0.35,0.26,0.5,0.4"
    sizes = numbers_in(jacks, 4, 4, cure)
    if not (min(sizes) >= 0.1 and max(sizes) <= 1 and sizes[3] <= sizes[2]):
        raise InputError(cure)
    if friction is not None and friction < 1:
        raise InputError("--friction is an angle in degrees, from 1 to 65")
    specimen = Core(slenderness, plate_friction) if test == "core" else DoubleFlatJack(*sizes)
    found = fit_cone(specimen, *read_curve(read_records(file, flags.options())), poisson, friction, dilation)
    rows = {"best fit": found} | ({} if friction else dict(zip(("least friction", "most"), found.alike, strict=True)))
    output.report(
        found,
        as_json,
        lambda _: [*_table(rows), f"  Misfit: {found.misfit:.1%} of the peak.", *(f"  {n}" for n in found.notes)],
    )


@on_files.command()
@reads_files
def leaves(
    file: File,
    flags: FileFlags,
    precompression: Annotated[float, typer.Option(min=0, max=50, help="Under which it is sheared, MPa.")] = 0.6,
    as_json: AsJson = False,
) -> None:
    """One Drucker–Prager material for a wall, from rows of thickness_m, young_mpa, cohesion_mpa and friction_deg."""
    from ingest.files.records import read_records
    from service.file_analyses.cones import read_leaves
    from twin.solid.calibrating import homogenise_leaves

    found = homogenise_leaves(read_leaves(read_records(file, flags.options())), precompression * 1e6)
    shares = ", ".join(f"{share:.0%}" for share in found.load_shares)
    said = f"  It shears at {found.shear_strength_mpa:g} MPa. While elastic, its leaves carry {shares} of the load."
    output.report(found, as_json, lambda _: [*_table({"the wall": found}), said, *(f"  {n}" for n in found.notes)])


def _table(cones: dict[str, "Cone"]) -> output.Lines:
    rows = ([name, *(f"{value:g}" for _, value in list(cone)[:6])] for name, cone in cones.items())
    return output.table(["", "E, MPa", "ν", "cohesion, MPa", "friction, °", "dilation, °", "f_c, MPa"], rows)
