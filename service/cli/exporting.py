"""The command that writes a site's series as CSV."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Annotated

import numpy as np
import typer

from ingest import times
from ingest.errors import InputError
from ingest.measurements import MeasurementStore
from ingest.store.results import FOREVER
from ingest.times import DAY, HOUR
from service.cli.options import Folder
from service.site.loading import load_site
from service.site.schema import Sensor

commands = typer.Typer()


@commands.command()
def export(
    folder: Folder,
    sensor: Annotated[
        list[str],
        typer.Option(
            "--sensor",
            "--series",
            help="A sensor's id, a mode like f1, f1.damping, ID.compensated or beta; several as A,B.",
        ),
    ],
    start: Annotated[str | None, typer.Option(help="From this time.")] = None,
    end: Annotated[str | None, typer.Option(help="Up to this time, and without it.")] = None,
    raw: Annotated[bool, typer.Option("--raw", help="All that was sent, without calibration.")] = False,
    influxdb: Annotated[bool, typer.Option("--influxdb", help="Read from InfluxDB, which may hold more.")] = False,
    faults: Annotated[
        bool, typer.Option("--faults", help="All of a gauge's readings, with why each is left out.")
    ] = False,
) -> None:
    """Write series as CSV: time in UTC, and values in the sensor's unit."""
    from service.monitoring.exporting import SiteSeries

    site, names = load_site(folder), list(dict.fromkeys(name.strip() for some in sensor for name in some.split(",")))
    period = [times.parse_time(text, site.zone) if text else default for text, default in ((start, 0), (end, FOREVER))]
    first, stop = (min(max(time_us, 0), times.now() + DAY) for time_us in period)
    with site.open_store() as store:
        series = SiteSeries(site, store)
        for name in names:
            series.check(name)
        chosen = [series.sensors[name] for name in names if name in series.sensors]
        waveform = any(one.is_waveform for one in chosen)
        if (waveform or influxdb or faults) and (len(names) > 1 or not chosen or (waveform and faults)):
            raise InputError("an accelerometer and --influxdb take one sensor at a time, and --faults one gauge")
        if influxdb:
            from ingest.influx.server import InfluxServer
            from ingest.influx.store import InfluxStore

            if not (site.influxdb and start):
                raise InputError(f"--influxdb needs --start, and an [influxdb] table in {site.file}")
            with closing(InfluxServer(site.influxdb)) as server:
                days = range(first // DAY, stop // DAY + 1)
                _write_by_day(InfluxStore(server, site.id, site.all_sensors), chosen[0], days, first, stop, raw)
        elif waveform:
            _write_by_day(store, chosen[0], store.days_of(names[0], first, stop), first, stop, raw)
        elif faults:
            when, values, why = series.with_faults(chosen[0])
            _write(["value", "fault"], when, [list(map(repr, values.tolist())), why], first, stop)
        else:
            points = [series.get(name, raw) for name in names]
            when = np.unique(np.concatenate([own for own, _ in points]))
            columns = np.full((len(names), len(when)), "", dtype=object)
            for column, (own, values) in zip(columns, points, strict=True):
                column[when.searchsorted(own)] = list(map(repr, values.tolist()))
            _write(names if len(names) > 1 else ["value"], when, columns.tolist(), first, stop)


def _write(headings: list[str], times_us: np.ndarray, columns: list[list[str]], start_us: int, end_us: int) -> None:
    print(",".join(["time", *headings]))
    rows = slice(*times_us.searchsorted([start_us, end_us]))
    cells = zip(times.iso_array(times_us[rows]), *(column[rows] for column in columns), strict=True)
    sys.stdout.writelines(",".join(row) + "\n" for row in cells)


def _write_by_day(
    store: MeasurementStore, sensor: Sensor, days: Iterable[int], start_us: int, end_us: int, raw: bool
) -> None:
    print("time,value")
    for day in days:
        for when, sent in _stretches(store, sensor, max(start_us, day * DAY), min(end_us, (day + 1) * DAY)):
            values = (sent if raw else sensor.calibrated(when, sent)).tolist()
            sys.stdout.writelines(f"{t},{value!r}\n" for t, value in zip(times.iso_array(when), values, strict=True))


def _stretches(
    store: MeasurementStore, sensor: Sensor, start_us: int, end_us: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    if not sensor.is_waveform:
        yield store.readings(sensor.id, start_us, end_us)
        return
    for first in range(start_us, end_us, HOUR):
        yield from ((b.times_us(), b.values) for b in store.blocks(sensor.id, first, min(first + HOUR, end_us)))
