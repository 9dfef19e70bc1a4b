"""Design damage-plasticity tables for each rung, for those who climb the ladder in their own solver. Units are SI."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ingest.errors import InputError
from service.model.structure import density, model_of
from service.reliability.sections import build_material
from service.site.schema import Site
from twin.materials.laws import Masonry
from twin.reliability import factors
from twin.reliability.ladder import Strength

_PLASTICITY = "31, 0.1, 1.16, 0.67, 1e-4"  # dilation, eccentricity, biaxial ratio, K, viscosity (Rusticano 2025)
_HEADINGS = ["beta", "gamma_G1", "gamma_G2", "zone", "sense", "stress_pa", "inelastic_strain", "damage"]


def write_tables(site: Site, betas: Sequence[float], band: float, folder: Path) -> list[Path]:
    zones = [zone for zone in model_of(site).zones if zone.compressive_strength_mpa]
    if not zones:
        raise InputError(f"{site.file}: no zone has a compressive_strength_mpa")
    folder.mkdir(parents=True, exist_ok=True)
    rows, paths = [], [folder / "tables.csv"]
    for beta in betas:
        loads = [
            round(factors.permanent_load_factor(beta, v), 4)
            for v in (factors.SELF_WEIGHT_COV, factors.OTHER_PERMANENT_COV)
        ]
        lines = [
            f"** Design materials at beta = {beta:g}, {site.reliability.basis} basis, in N, m and kg.",
            f"** Multiply self-weight by {loads[0]} and other permanent loads by {loads[1]}.",
            f"** {site.reliability.softening} softening, for elements of {band:g} m.",
        ]
        for zone in zones:
            share = Strength(1, zone.strength_cov).design_value(beta, site.reliability.basis)
            law = build_material(site, zone.name).law.scaled(strength=share)
            tables = {
                sense: law.plasticity_table(sense == "tension", site.reliability.softening, band)
                for sense in ("compression", "tension")
            }
            rows += [
                [beta, *loads, zone.name, sense, *row] for sense, table in tables.items() for row in table.tolist()
            ]
            lines += [f'*Material, name="{zone.name}"', "*Density", f"{density(zone.unit_weight_kn_m3):.6g},"]
            lines += _abaqus(law, zone.poisson, tables["compression"], tables["tension"])
        paths.append(folder / f"beta-{beta:g}.inp")
        paths[-1].write_text("\n".join(lines) + "\n", encoding="ascii")
    with paths[0].open("w", newline="", encoding="ascii") as file:
        csv.writer(file).writerows([_HEADINGS, *rows])
    return paths


def _abaqus(law: Masonry, poisson: float, compression: np.ndarray, tension: np.ndarray) -> Iterator[str]:
    if law.is_too_brittle:
        yield "** The peak strain is raised to 1.02 fc / E."
    yield from ["*Elastic", f"{law.young:.6g}, {poisson:g}", "*Concrete Damaged Plasticity", _PLASTICITY]
    for keyword, table, column in (
        ("Compression Hardening", compression, 0),
        ("Tension Stiffening", tension, 0),
        ("Compression Damage", compression, 2),
        ("Tension Damage", tension, 2),
    ):
        yield f"*Concrete {keyword}"
        yield from (f"{row[column]:.9g}, {row[1]:.9g}" for row in table)
