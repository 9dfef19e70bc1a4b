"""What the jobs store: the kinds of result, their provenance, and the modes of a window."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import orjson

from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import Result
from service.site.schema import Site
from twin.modal.mode import Mode

MODES = "modes"  # at the start of its window
TRACKED = "tracked"  # at the start of its window
BASELINE = "baseline"  # at the time it was set
MONITORING = "monitoring"  # the last of each day
UPDATE = "update"  # at the time it was made
DAMAGE = "damage"  # the last of each day
ANCHOR = "anchor"  # at the time it was solved
OUTLOOK = "outlook"  # the last of each day
RELIABILITY = "reliability"  # the last of each hour
DAILY_BETA = "daily_beta"  # the lowest of each day
SEISMIC = "seismic"  # the last of each day
FRAGILITY = "fragility"  # at the time it was made
EARTHQUAKE = "earthquake"  # at its onset
MANUAL_READING = "manual_reading"  # at the time it was entered


@cache
def code_version() -> str:
    """The release, and a digest of the analysis code, which tells apart two builds of one release."""
    root = Path(__file__).parent.parent
    sources = sorted(path for package in ("ingest", "service", "twin") for path in (root / package).rglob("*.py"))
    return f"{version('telltale-shm')}+{hashlib.sha256(b''.join(map(Path.read_bytes, sources))).hexdigest()[:8]}"


def provenance(site: Site, **more: Any) -> dict[str, Any]:
    return {"site_file": site.digest, "code": code_version(), "computed": times.iso(times.now()), **more}


def fingerprint(*inputs: Any) -> str:
    """A table counts by the keys that are not at their defaults, and a file by its content."""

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
    """Of all in the site file that an update depends on."""
    strengths = {"compressive_strength_mpa", "strength_cov", "peak_strain", "material"}
    left_out: Any = {"measured_modes": True, "zones": {"__all__": strengths}}
    return fingerprint(
        site.model and site.model.model_dump(exclude=left_out, exclude_defaults=True),
        [(s.id, s.position, s.direction) for s in site.accelerometers if s.position],
        [(rod.ends, rod.diameter_mm, rod.young_gpa) for rod in site.tie_rods if rod.ends],
    )


def reliability_fingerprint(site: Site) -> str:
    gauges = [site.sensor(name) for rod in site.tie_rods for name in (rod.sensor, rod.temperature_sensor) if name]
    calibrations = [(sensor.unit, sensor.calibration) for sensor in gauges]
    links = [(sensor.id, sensor.section, sensor.spread_per_opening) for sensor in site.gauges if sensor.section]
    method = site.reliability.basis, site.reliability.softening, site.reliability.strength_power
    zones = site.model and site.model.zones
    return fingerprint(model_fingerprint(site), zones, method, site.sections, site.tie_rods, calibrations, links)


def outlook_fingerprint(site: Site) -> str:
    return fingerprint(reliability_fingerprint(site), site.reliability)


def readings_fingerprint(site: Site, store: Store) -> str:
    totals = store.totals()
    names = [name for rod in site.tie_rods for name in (rod.sensor, rod.temperature_sensor) if name in totals]
    return fingerprint([list(totals[name]) for name in names])


def influx_destination(site: Site) -> str:
    return fingerprint(site.id, site.influxdb and (site.influxdb.url, site.influxdb.database))


def monitoring_fingerprint(site: Site, store: Store) -> str:
    gauges = [(s.id, s.kind, s.unit, s.calibration, s.above, s.below) for s in site.gauges]
    baseline = store.results.latest(BASELINE)
    return fingerprint(gauges, site.monitoring, baseline and baseline.time_us)


def current_monitoring(site: Site, store: Store) -> Result | None:
    """The latest findings, unless the gauges or the baseline have since been changed."""
    last = store.results.latest(MONITORING)
    return last if last and last.data["inputs"] == monitoring_fingerprint(site, store) else None


def usable_update(site: Site, store: Store) -> Result | None:
    """The last update that passed its checks, if it was of the model that the site file now describes."""
    made = store.notes.get("usable_update")
    update = store.results.at(UPDATE, made) if made else None
    return update if update and update.data["model"] == model_fingerprint(site) else None


def current_reliability(site: Site, store: Store) -> Result | None:
    """The latest β, unless the site file has since changed what it rests on."""
    last = store.results.latest(RELIABILITY)
    return last if last and last.data["inputs"] == reliability_fingerprint(site) else None


def current_outlook(site: Site, store: Store) -> Result | None:
    last = store.results.latest(OUTLOOK)
    return last if last and last.data["inputs"] == outlook_fingerprint(site) else None


def seismic_fingerprint(site: Site) -> str:
    return fingerprint(reliability_fingerprint(site), site.seismic)


def current_seismic(site: Site, store: Store) -> Result | None:
    last = store.results.latest(SEISMIC)
    return last if last and last.data["inputs"] == seismic_fingerprint(site) else None


def current_damage(site: Site, store: Store) -> Result | None:
    last = store.results.latest(DAMAGE)
    return last if last and last.data["model"] == model_fingerprint(site) else None


def encode_modes(modes: Sequence[Mode]) -> dict[str, Any]:
    channels = list(dict.fromkeys(channel for mode in modes for channel in mode.shape))

    def rounded(value: float | None, places: int) -> float | None:
        return None if value is None else round(value, places)

    return {
        "channels": channels,
        "modes": [
            {
                "frequency_hz": round(mode.frequency_hz, 7),
                "frequency_std_hz": rounded(mode.frequency_std_hz, 7),
                "damping_ratio": rounded(mode.damping_ratio, 6),
                "shape": [rounded(mode.shape.get(channel), 4) for channel in channels],
            }
            for mode in modes
        ],
    }


def decode_modes(data: dict[str, Any]) -> list[Mode]:
    def shape(values: Iterable[float | None]) -> dict[str, float]:
        return {name: value for name, value in zip(data["channels"], values, strict=True) if value is not None}

    return [
        Mode(m["frequency_hz"], m["damping_ratio"], m["frequency_std_hz"], shape(m["shape"])) for m in data["modes"]
    ]
