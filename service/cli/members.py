"""Analyses of a tower, a dome and a tie-rod from a few numbers."""

import math
from typing import Annotated

import typer

from ingest.errors import InputError
from service.cli import output
from service.cli.options import AsJson, numbers_in

on_files = typer.Typer()


@on_files.command()
def tower(
    height: Annotated[float, typer.Option(help="m.")],
    width: Annotated[float, typer.Option(help="In the plane in which it leans, m.")],
    depth: Annotated[float | None, typer.Option(help="Across that plane, m. Default: its width.")] = None,
    wall: Annotated[float | None, typer.Option(help="Its thickness, m. Default: it is solid.")] = None,
    is_round: Annotated[bool, typer.Option("--round", help="The width is its diameter.")] = False,
    as_json: AsJson = False,
) -> None:
    """The lean at which a tower without tension cracks, and at which it falls."""
    from twin.members.tower import analyse_tower

    depth = width if depth is None or is_round else depth
    if not (1e-3 <= height <= 1e3 and all(height / 200 <= side <= 20 * height for side in (width, depth))):
        raise InputError("--width and --depth lie from 1/200 of --height to 20 times it, and all are in metres")
    if wall is not None and not min(width, depth) / 200 <= wall <= min(width, depth) / 2:
        raise InputError("--wall lies from 1/200 to half of the narrower side; leave it out for a solid tower")
    found = analyse_tower(height, width, depth, wall, is_round)
    lines = [
        f"It cracks at a lean of {found.first_crack_lean_deg:.3g}°, and collapses at {found.collapse_lean_deg:.3g}°, "
        f"where a rigid block would at {found.rigid_block_lean_deg:.3g}°.",
        f"Upright, it collapses under {found.collapse_g:.3g} g sideways.",
    ]
    output.report(found, as_json, lambda _: lines)


@on_files.command()
def dome(
    radius: Annotated[float, typer.Option(help="Of the centre line at the springing, m.")],
    thickness: Annotated[float, typer.Option(help="m.")],
    rise: Annotated[float | None, typer.Option(help="Of the centre line, m. Default: a hemisphere.")] = None,
    lantern_kn: Annotated[float, typer.Option(help="The lantern's weight, on masonry of 18 kN/m³.")] = 0.0,
    as_json: AsJson = False,
) -> None:
    """Limit analysis of a bare dome on a rigid support, with no hoop tension, crushing or sliding."""
    from twin.members.dome import analyse_dome

    rise = radius if rise is None else rise
    if not (1e-3 <= radius <= 1e3 and radius / 5 <= rise <= 3 * radius and radius / 1000 <= thickness <= radius):
        raise InputError("--rise lies from 1/5 to 3 times --radius, and --thickness from 1/1000 to 1 times it")
    if not 0 <= lantern_kn <= 1e6:
        raise InputError("--lantern-kn lies from 0 to 1,000,000")
    found = analyse_dome(radius, rise, thickness, lantern_kn * 1e3, 18e3)
    lines = [
        f"Least thickness {found.least_thickness_m:.4g} m: a geometrical safety factor of {found.safety_factor:.3g}.",
        f"It collapses under {found.collapse_g:.3g} g sideways, or when its diameter has grown by "
        f"{found.collapse_spread_m:.3g} m."
        if found.safety_factor > 1
        else "It does not stand under its own weight.",
    ]
    output.report(found, as_json, lambda _: lines)


@on_files.command()
def tie_rod(
    length: Annotated[float, typer.Option(help="Between the walls, m.")],
    diameter_mm: Annotated[float, typer.Option(help="Or the side of a square rod.")],
    frequencies: Annotated[str, typer.Option(metavar="F1,F2,…", help="In Hz, from the lowest.")],
    orders: Annotated[str | None, typer.Option(metavar="1,3,…", help="Their modes, if some were missed.")] = None,
    square: Annotated[bool, typer.Option("--square", help="The rod is square.")] = False,
    young_gpa: Annotated[float, typer.Option(help="Wrought iron has about 190.")] = 205.0,
    as_json: AsJson = False,
) -> None:
    """The force in a steel or iron rod from its frequencies, with its end fixity unknown."""
    from twin.modal.rod import Rod, fit_rod

    measured = sorted(numbers_in(frequencies, 1, 12, f"--frequencies {frequencies}: list up to 12, like 5.1,10.4,16.1"))
    cure = f"--orders {orders}: list a rising whole number up to 50 for each frequency, like 1,3,5"
    numbers = numbers_in(orders, len(measured), len(measured), cure) if orders else range(1, len(measured) + 1)
    if list(numbers) != sorted(set(map(math.floor, numbers))) or not 1 <= numbers[0] <= numbers[-1] <= 50:
        raise InputError(cure)
    if not (0.3 <= length <= 200 and 2 <= diameter_mm <= 500 and 5 <= young_gpa <= 500):
        raise InputError("--length lies from 0.3 to 200 m, --diameter-mm from 2 to 500, and --young-gpa from 5 to 500")
    if not 0.05 <= measured[0] <= measured[-1] <= 1e4:
        raise InputError("a rod's frequencies lie from 0.05 to 10,000 Hz")
    found = fit_rod(Rod(length, diameter_mm / 1e3, young_gpa * 1e9, square), measured, list(map(int, numbers)))
    lines = [
        f"Force {found.force_kn:.1f} kN (90 %: {found.low:.1f} to {found.high:.1f}), or {found.stress_mpa:g} MPa.",
        f"The first frequency alone gives {found.pinned_kn:.1f} kN if the ends are pinned, and {found.clamped_kn:.1f} "
        "if they are clamped.",
    ]
    lines += ["Three frequencies or more would tell the two apart."] * (len(measured) < 3)
    lines += ["No old iron carries that stress; check the orders, and the units."] * (found.stress_mpa > 400)
    output.report(found, as_json, lambda _: lines)
