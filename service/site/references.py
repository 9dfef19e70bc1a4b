"""Names in the site file that point to other tables, and must be borne out by them."""

from collections.abc import Iterator

from pydantic import BaseModel

from ingest.errors import suggestion
from ingest.files.layout import heading_key
from service.site.members import MEMBER_KEYS
from service.site.model import SHAPE_KEYS
from service.site.schema import Site

Place = tuple[str | int, ...]


def broken_references(site: Site) -> Iterator[tuple[Place, str]]:
    """What one table says that another does not bear out."""
    model = site.model
    zones = {zone.name: zone for zone in model.zones} if model else {}
    springs = {group.name: group for group in model.springs} if model else {}
    ids = [(("sensors", n, "id"), s.id) for n, s in enumerate(site.sensors)]
    yield from _repeated(
        [
            *ids,
            *(
                (("sensors", n, "was"), s.was)
                for n, s in enumerate(site.sensors)
                if s.was and heading_key(s.was) != heading_key(s.id)
            ),
        ]
    )
    yield from _repeated([(("recipients", n, "name"), one.name) for n, one in enumerate(site.recipients)])
    yield from _repeated([(("web", "users", n, "name"), user.name) for n, user in enumerate(site.web.users)])
    parts = ("sections", *MEMBER_KEYS)
    yield from _repeated([((key, n, "name"), one.name) for key in parts for n, one in enumerate(getattr(site, key))])
    yield from _repeated([(("tie_rods", n, "name"), rod.name) for n, rod in enumerate(site.tie_rods)])
    yield from _repeated(
        [
            (("model", key, n, "name"), p.name)
            for key in ("zones", "springs")
            for n, p in enumerate(getattr(model, key, []))
        ]
    )

    yield from _repeated(
        [(("model", "vaults", n, "name"), v.name) for n, v in enumerate(model.vaults if model else []) if v.name]
    )

    for key in SHAPE_KEYS:
        for n, solid in enumerate(getattr(model, key, [])):
            yield from _missing(("model", key, n, "zone"), solid, zones, "zone")
    for n, section in enumerate(site.sections):
        for key in ("vault_zone", "wall_zone", "facing_zone"):
            yield from _missing(("sections", n, key), section, zones, "zone in [model] named")
            if (zone := zones.get(getattr(section, key))) and zone.compressive_strength_mpa is None:
                yield ("sections", n, key), f"give the zone {zone.name!r} its compressive_strength_mpa"
        yield from _missing(("sections", n, "foundation_springs"), section, springs, "spring group")
        if (bed := springs.get(section.foundation_springs or "")) and not all(bed.stiffness_n_mm3):
            yield ("sections", n, "foundation_springs"), "a foundation needs stiffness in x, y and z"
    sections = {section.name: section for section in site.sections}
    for n, sensor in enumerate(site.sensors):
        yield from _missing(("sensors", n, "section"), sensor, sections, "section")
    for n, drawing in enumerate(site.drawings):
        for name in drawing.sensors.keys() - (known := [sensor.id for sensor in site.sensors]):
            yield ("drawings", n, "sensors"), f"there is no sensor {name!r}; {suggestion(name, known)}"
    yield from _of_members(site)
    yield from _of_derived(site)
    yield from _repeated([(("regions", n, "name"), region.name) for n, region in enumerate(site.regions)])
    for n, region in enumerate(site.regions):
        if not model or model.unknowns:
            yield ("regions", n), "a region is cut from a [model] of shapes or from a mesh"
        elif model.mesh and (region.element_size_m or region.layers > 1):
            yield ("regions", n), "a mesh keeps its own elements; remove element_size_m and layers"
    if site.seismic and not (sections or site.masonry_members or (model and not model.unknowns)):
        yield (
            ("seismic",),
            "it needs something to assess: a [model], [[sections]], [[towers]], [[walls]], [[piers]] or [[domes]]",
        )
    for name in (site.seismic and site.seismic.sections) or ():
        if name not in sections:
            yield ("seismic", "sections"), f"there is no section {name!r}; {suggestion(name, sections)}"
    for n, rod in enumerate(site.tie_rods):
        yield from _missing(("tie_rods", n, "section"), rod, sections, "section")
        if rod.section in sections and not sections[rod.section].length_m:
            yield ("tie_rods", n, "section"), f"give the section {rod.section!r} the length_m that its rods share"
        for key, kinds in (("sensor", ("tie_rod_strain", "load_cell")), ("temperature_sensor", ("temperature",))):
            of_kind = [sensor.id for sensor in site.sensors if sensor.kind in kinds and not sensor.retired]
            yield from _missing(("tie_rods", n, key), rod, of_kind, f"{' or '.join(kinds)} sensor")
        by_strain = any(sensor.id == rod.sensor and sensor.kind == "tie_rod_strain" for sensor in site.sensors)
        if by_strain and rod.reference_strain is None:
            yield ("tie_rods", n, "reference_strain"), "missing; add it"


def _of_members(site: Site) -> Iterator[tuple[Place, str]]:
    zones = {zone.name: zone for zone in site.model.zones} if site.model else {}
    springs = {group.name: group for group in site.model.springs} if site.model else {}
    for key in MEMBER_KEYS:
        for n, member in enumerate(getattr(site, key)):
            yield from _missing((key, n, "zone"), member, zones, "zone in [model] named")
            if (zone := zones.get(member.zone)) and not (
                zone.compressive_strength_mpa or member.compressive_strength_mpa
            ):
                yield (key, n, "zone"), f"give it or its zone {zone.name!r} a compressive_strength_mpa"
    for n, tower in enumerate(site.towers):
        yield from _missing(("towers", n, "foundation_springs"), tower, springs, "spring group")
        if (bed := springs.get(tower.foundation_springs or "")) and not bed.stiffness_n_mm3[2]:
            yield ("towers", n, "foundation_springs"), "a foundation needs stiffness in z"
    for n, pier in enumerate(site.piers):
        if not pier.stress_mpa and not (site.model and not site.model.unknowns):
            yield ("piers", n, "position"), "its stress can be taken only from a [model] of shapes or a mesh"
    for n, sensor in enumerate(site.sensors):
        able = [*site.towers, *site.walls, *site.piers] if sensor.kind == "tilt" else [*site.walls, *site.domes]
        what = "tower, wall or pier" if sensor.kind == "tilt" else "wall or dome"
        yield from _missing(("sensors", n, "member"), sensor, [member.name for member in able], what)
    walls = {wall.name: wall for wall in site.walls}
    for n, rod in enumerate(site.tie_rods):
        yield from _missing(("tie_rods", n, "wall"), rod, walls, "wall")
        if (wall := walls.get(rod.wall or "")) and not 0 < (rod.height_m or 0) <= wall.height_m + wall.gable_m:
            yield ("tie_rods", n, "height_m"), "it misses the wall, from whose foot it counts"


def _of_derived(site: Site) -> Iterator[tuple[Place, str]]:
    in_use = [sensor for sensor in site.sensors if not sensor.retired]
    measured = [sensor.id for sensor in in_use if not (sensor.is_waveform or sensor.derived)]
    for n, sensor in ((n, sensor) for n, sensor in enumerate(site.sensors) if not sensor.retired):
        for name in sensor.derived.keys() - measured:
            yield (
                ("sensors", n, "derived"),
                f"{name!r} is no gauge in use, or is derived itself; {suggestion(name, measured)}",
            )
        if sensor.rod:
            waveforms = [one.id for one in in_use if one.is_waveform]
            yield from _missing(("sensors", n, "rod", "accelerometer"), sensor.rod, waveforms, "accelerometer")


def _missing(place: Place, entry: BaseModel, known: dict | list, what: str) -> Iterator[tuple[Place, str]]:
    name = getattr(entry, str(place[-1]))
    if name is not None and name not in known:
        yield place, f"there is no {what} {name!r}; {suggestion(name, known)}"


def _repeated(names: list[tuple[Place, str]]) -> Iterator[tuple[Place, str]]:
    seen = set()
    for place, name in names:
        if heading_key(name) in seen:
            yield (
                place,
                f"{name!r} is used twice, or differs from another only in case or punctuation; rename one",
            )
        seen.add(heading_key(name))
