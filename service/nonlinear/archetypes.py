"""Archetypes of single-nave churches, pushed along the nave towards the façade, after Del Carlo et al."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from ingest.errors import InputError, suggestion
from ingest.files.records import Records
from service.file_analyses.seismic import read_dimensions
from service.nonlinear.cases import Case
from service.results.fingerprints import region_fingerprint
from service.site.buildings import church_tables
from service.site.model import Cutout
from service.site.schema import Site
from twin.materials.sampling import latin_hypercube

# The ranges of f_c and E in MPa, and the unit weight in kN/m³: NTC 2018, commentary, table C8.5.I.
MASONRY = {
    "rubble": ((1.0, 2.0), (690, 1050), 19),
    "partly dressed stone": ((2.0, 2.0), (1020, 1440), 20),
    "dressed stone": ((2.6, 3.8), (1500, 1980), 21),
    "squared stone": ((5.8, 8.2), (2400, 3300), 22),
}
_TENSILE_SHARE, _FRACTURE_ENERGY = 0.02, 50.0
_LAYERS, _CELLS_ALONG, _CELLS_UP = 3, 6, 12
_MOST_ROWS = 200


@dataclass(frozen=True)
class Archetype:
    length: float
    thickness: float
    span: float
    height: float  # to the vault's springing
    masonry: str


def read_archetypes(table: Records) -> list[Archetype]:
    sizes, column = read_dimensions(table), table.find("masonry")
    if column is None or len(sizes) > _MOST_ROWS:
        raise table.job.error(f"give up to {_MOST_ROWS} rows of length, thickness, span, height and masonry")
    found = []
    for line, (length, wall, span, height), cell in zip(table.lines, sizes.tolist(), table.cells(column), strict=True):
        if (name := " ".join(cell.lower().replace("-", " ").replace("_", " ").split())) not in MASONRY:
            raise table.job.error(f"{cell!r} is no type of masonry; {suggestion(name, MASONRY)}", line)
        try:
            church_tables(length, span, height, wall)
        except InputError as error:
            raise table.job.error(str(error).removeprefix("--church: "), line) from None
        found.append(Archetype(length, wall, span, height, name))
    return found


def sampled(archetype: Archetype, count: int, rng: np.random.Generator, folder: Path) -> Iterator[Case]:
    """Half of the church template, with f_c and E spread evenly over their ranges. Results are kept in `folder`."""
    (length, wall, span, height), (*ranges, weight) = list(vars(archetype).values())[:4], MASONRY[archetype.masonry]
    size = length / _CELLS_ALONG, span / 8, (height + span / 2) / _CELLS_UP
    region = Cutout(name="church", y=(0, span / 2 + wall), element_size_m=size, layers=_LAYERS, symmetric=True)
    for shares in scipy.special.ndtr(latin_hypercube(count, 2, rng)):
        strength, young = (round(float(np.interp(p, [0, 1], own)), 2) for p, own in zip(shares, ranges, strict=True))
        model = tomllib.loads(church_tables(length, span, height, wall))["model"]
        for zone in model["zones"]:
            zone |= {"young_mpa": young, "unit_weight_kn_m3": weight, "compressive_strength_mpa": strength}
            zone |= {"tensile_strength_mpa": _TENSILE_SHARE * strength, "fracture_energy_n_m": _FRACTURE_ENERGY}
        site = Site.model_validate({"site": {"id": "archetype"}, "model": model}).located(folder, b"")
        none = dict.fromkeys([zone["name"] for zone in model["zones"]], 0.0)
        yield Case(
            site, region_fingerprint(site, region), region, "fracture-energy", none, none, {}, {}, azimuth_deg=180
        )
