"""Digests of inputs, by which a stored result is known to be current."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Any

import orjson

from service.site.model import Cutout
from service.site.schema import Site


def fingerprint(*inputs: Any) -> str:
    """A digest in which a table of the site file counts by its keys that are set, and a file by its content."""

    def plain(value: Any) -> Any:
        if isinstance(value, Path):
            return (
                _file_digest(value, *(getattr(value.stat(), key) for key in ("st_size", "st_mtime_ns")))
                if value.exists()
                else None
            )
        return value.model_dump(exclude_defaults=True)

    return hashlib.sha256(orjson.dumps(inputs, default=plain, option=orjson.OPT_SORT_KEYS)).hexdigest()[:16]


@lru_cache(maxsize=500)
def _file_digest(path: Path, *_stamp: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def model_fingerprint(site: Site) -> str:
    """A digest of all in the site file that model updating depends on."""
    strengths = {"compressive_strength_mpa", "tensile_strength_mpa", "strength_cov", "peak_strain", "material"}
    strengths |= {"fracture_energy_n_m"}
    named = {key: {"__all__": {"name"}} for key in ("vaults", "shafts", "domes", "apses")}
    left_out: Any = {"measured_modes": True, "zones": {"__all__": strengths}, **named}
    return fingerprint(
        site.model and site.model.model_dump(exclude=left_out, exclude_defaults=True),
        [(s.id, s.position, s.direction) for s in site.accelerometers if s.position],
        [(rod.ends, rod.diameter_mm, rod.young_gpa) for rod in site.tie_rods if rod.ends],
    )


def region_fingerprint(site: Site, region: Cutout) -> str:
    shape, settings = region.model_dump(exclude={"after_change"}), site.reliability
    return fingerprint(site.model, site.sections, site.tie_rods, shape, settings.basis, settings.softening)


def picture_fingerprint(site: Site) -> str:
    placed = [(sensor.id, sensor.position) for sensor in site.sensors if sensor.position]
    return fingerprint(model_fingerprint(site), placed, site.sections, site.piers, site.site.language)


def influx_destination(site: Site) -> str:
    return fingerprint(site.id, site.influxdb and (site.influxdb.url, site.influxdb.database))
