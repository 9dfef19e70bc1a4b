"""Letting a gauge that was replaced or reset go on from where it was."""

import os
import shutil
import tomllib

import numpy as np

from ingest import times
from ingest.errors import InputError
from ingest.sensors import Calibration
from ingest.store.embedded import Store
from service.monitoring.series import base_series
from service.site.loading import load_site
from service.site.schema import Sensor, Site
from service.system.files import replacing
from service.system.locks import sole

_LEVEL_DAYS = 1


def joining_calibration(store: Store, sensor: Sensor, time_us: int) -> str:
    """The calibration that joins the medians of the days before and after, as it is written in the site file."""
    before, after = (
        base_series(store, sensor, max(0, time_us - times.YEAR), time_us),
        base_series(store, sensor, time_us),
    )
    before = before if len(before) else base_series(store, sensor, 0, time_us)
    if not (len(before) and len(after)) or any(entry.since >= time_us for entry in sensor.calibration):
        raise InputError(f"{sensor.id} needs sound readings before and after that time, and no later calibration")
    old = np.median(before.between(before.days[-1] - _LEVEL_DAYS, np.inf).values)
    new = np.median(after.between(-np.inf, after.days[0] + _LEVEL_DAYS).values)
    last = sensor.calibration[-1] if sensor.calibration else Calibration()
    unit = sensor.traits.unit(last.unit or "") or sensor.own_unit
    keys = [
        f"since = {times.iso(time_us)}",
        f"gain = {last.gain:.12g}",
        f"offset = {last.offset + (old - new) / unit.scale:.6g}",
    ]
    keys += [f"quadratic = {last.quadratic:.12g}"] * bool(last.quadratic) + [
        "vibrating_wire = true"
    ] * last.vibrating_wire
    keys += [] if sensor.traits.takes_any_unit else [f'unit = "{unit.name}"']
    return f"{{ {', '.join(keys)} }}"


def rezero(site: Site, store: Store, name: str, time_us: int) -> str:
    """Add that calibration to the site file, whose comments and layout stay. The service takes it up by itself."""
    import tomlkit

    with sole(site.data, "rezeroing"):
        present = load_site(site.file)  # it may have been edited since the service read it
        if name not in [gauge.id for gauge in present.gauges if not (gauge.derived or gauge.rod)]:
            raise InputError("there is no such gauge")
        added, path = joining_calibration(store, present.sensor(name), time_us), site.file.resolve()
        try:
            document = tomlkit.parse(path.read_text(encoding="utf-8"))
            expected = tomllib.loads(document.as_string())
            for tables, entry in ((document, tomlkit.value(added)), (expected, tomllib.loads(f"a = {added}")["a"])):
                table = next(one for one in tables["sensors"] if one["id"] == name)
                table.setdefault("calibration", [])
                table["calibration"].append(entry)
            if tomllib.loads(document.as_string()) != expected or not os.access(path, os.W_OK):
                raise PermissionError
            with replacing(path) as draft:
                draft.write_text(document.as_string(), encoding="utf-8")
                shutil.copymode(path, draft)
        except (OSError, ValueError):
            raise InputError(
                f"the site file cannot be changed from here; add this calibration to it: {added}"
            ) from None
    return added
