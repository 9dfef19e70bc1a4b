"""The site file's shapes as the twin's solids, in the order in which they are laid."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from service.site import shapes
from service.site.model import METRES, Model, Region
from twin.errors import ModelError
from twin.fem.solids import EMPTY, Archway, Barrel, Block, Box, Cupola, Gable, Geometry, Plan, Shaft, Shape

DIRECTIONS = {"+x": (1.0, 0.0), "-x": (-1.0, 0.0), "+y": (0.0, 1.0), "-y": (0.0, -1.0)}


def solids_of(model: Model) -> Geometry:
    number = {zone.name: n for n, zone in enumerate(model.zones)}
    blocks = [Block(shape, number[zone] if zone else EMPTY) for shape, zone in _laid(model)]
    blocks += [Block(Gable(box_of(r), "xy".index(r.axis), r.thickness_m), number[r.zone], True) for r in model.roofs]
    return Geometry(blocks + [Block(floor_box(floor), number[floor.zone], True) for floor in model.floors])


def box_of(region: shapes.Solid | Region) -> Box:
    assert region.x and region.y and region.z
    return Box(region.x, region.y, region.z)


def floor_box(floor: shapes.Floor) -> Box:
    return Box(floor.x, floor.y, (floor.level_m - floor.thickness_m, floor.level_m))


def _laid(model: Model) -> Iterator[tuple[Shape, str | None]]:
    """Each shape with its zone, or with None where it hollows out what is there."""
    yield from ((box_of(block), block.zone) for block in model.blocks)
    yield from ((_surface(surface), surface.zone) for surface in model.surfaces)
    yield from ((Gable(box_of(gable), "xy".index(gable.axis)), gable.zone) for gable in model.gables)
    yield from ((_shaft(shaft), shaft.zone) for shaft in model.shafts)
    for apse in model.apses:
        plan, radius = Plan(apse.centre, 2 * (apse.sides or 1) - 2, DIRECTIONS[apse.towards]), apse.span_m / 2
        yield Shaft(plan, apse.z, (apse.span_m + 2 * apse.wall_m,) * 2, (apse.wall_m,) * 2), apse.zone
        if apse.vault_thickness_m:
            room = Cupola(plan, (apse.z[1], apse.z[1] + radius), radius)
            yield from ((replace(room, thickness=apse.vault_thickness_m), apse.zone), (room, None))
    vaults: list[tuple[shapes.Vault | shapes.CrossVault, tuple[int, ...]]] = [
        (vault, ("xy".index(vault.axis),)) for vault in model.vaults
    ]
    for vault, axes in vaults + [(one, (0, 1)) for one in model.cross_vaults]:
        yield from ((Barrel(box_of(vault), axes, vault.thickness_m), vault.zone), (Barrel(box_of(vault), axes), None))
    for dome in model.domes:
        room = Cupola(Plan(dome.centre, dome.sides or 0), dome.z, dome.span_m / 2)
        yield from ((replace(room, thickness=dome.thickness_m, oculus=dome.oculus_m / 2), dome.zone), (room, None))
    for opening in model.openings:
        yield (
            Archway(box_of(opening), "xy".index(opening.arch), opening.rise) if opening.arch else box_of(opening),
            None,
        )


def _shaft(given: shapes.Shaft) -> Shaft:
    widths = given.width_m, given.top_width_m or given.width_m
    wall = given.wall_m or max(widths) + (given.depth_m or 0)
    depths = (given.depth_m, given.depth_m * widths[1] / widths[0]) if given.depth_m else None
    return Shaft(Plan(given.centre, given.sides or 0), given.z, widths, (wall, given.top_wall_m or wall), depths)


def _surface(given: shapes.Surface) -> Shape:
    from ingest.meshes.surfaces import read_surface
    from twin.fem.surface import ClosedSurface

    points, triangles = read_surface(given.file)
    points = (points[:, [0, 2, 1]] * [1, -1, 1] if given.up == "y" else points) * METRES[given.length_unit]
    try:
        if not 0.1 <= (size := float(np.ptp(points, axis=0).max())) <= 600:
            raise ModelError(f'it would be {size:,.4g} m across; set its length_unit to "m", "cm" or "mm"')
        return ClosedSurface(points, triangles)
    except ModelError as error:
        raise ModelError(f"{given.file.name}: {error}") from None
