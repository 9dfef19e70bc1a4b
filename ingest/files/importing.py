"""A file's channels as measurements of a site's sensors."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ingest import times
from ingest.decoding import MAX_VALUE
from ingest.errors import InputError, suggestion
from ingest.files.formats import read_pieces
from ingest.files.layout import heading_key, is_surely_a_unit, unit_in_name
from ingest.files.reading import CHUNK_VALUES, Piece, ReadJob
from ingest.files.sampling import as_blocks, typical_rate
from ingest.kinds import KINDS, find_unit
from ingest.measurements import Batch, Readings
from ingest.sensors import Sensor

_SKIP = "-"
_PLAIN_CODES = (-999, -999.9, -9999, -99999, -6999, -7999)


@dataclass(frozen=True)
class Assignment:
    """What the user said about which channel is which sensor."""

    in_order: Sequence[str] = ()
    by_heading: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)  # by heading, in place of what the file says


def read_batches(
    job: ReadJob, sensors: Sequence[Sensor], assignment: Assignment, seen: Callable[[Sensor, Piece], None] | None = None
) -> Iterator[Batch]:
    """`seen` is told of each piece that has a sensor, with its values in the unit in which that sensor sends."""
    pieces, first = _first_pieces(read_pieces(job))
    owners = _assign(job, sensors, assignment, first)
    batch, weight = Batch(), 0
    for piece in map(owners.with_unit, pieces):
        if sensor := owners.of(piece):
            piece = replace(piece, values=_in_sensor_unit(job, sensor, piece))
            _add(job, sensor, piece, batch)
            weight += len(piece.values)
            if seen:
                seen(sensor, piece)
        if weight >= CHUNK_VALUES * 0.99:
            yield batch
            batch, weight = Batch(), 0
    owners.report()
    batch.set_aside += job.set_aside
    yield batch


class _Owners:
    def __init__(
        self, job: ReadJob, by_key: dict[str, Sensor], in_order: list[Sensor | None], units: dict[str, str]
    ) -> None:
        self._units = units
        self._job = job
        self._by_key = by_key
        self._in_order = in_order
        self._found: dict[str, Sensor | None] = {}

    def of(self, piece: Piece) -> Sensor | None:
        if piece.name not in self._found:
            number = len(self._found)
            if self._in_order:
                sensor = self._in_order[number] if number < len(self._in_order) else None
            else:
                sensor = self._match(piece)
            twin = next((name for name, other in self._found.items() if sensor and other is sensor), None)
            if sensor and twin and heading_key(twin) != heading_key(piece.name):
                raise self._job.error(
                    f"both {twin!r} and {piece.name!r} would be sensor {sensor.id!r}; choose with --sensors"
                )
            self._found[piece.name] = sensor
        return self._found[piece.name]

    def with_unit(self, piece: Piece) -> Piece:
        """The user's word on its unit comes first. A heading like c1_um ends in one, unless it is a sensor's id."""
        sensor = self._found.get(piece.name) or self._match(piece)
        names = [*piece.spellings, *([sensor.id] if sensor else [])]
        if stated := next((self._units[key] for key in map(heading_key, names) if key in self._units), None):
            return replace(piece, unit=stated)
        stem, unit = unit_in_name(piece.name)
        if piece.unit or not unit or (sensor and heading_key(sensor.id) == heading_key(piece.name)):
            return piece
        if not sensor and heading_key(stem) in self._by_key:
            return replace(piece, name=stem, unit=unit)
        return replace(piece, unit=unit) if is_surely_a_unit(stem, unit) else piece

    def _match(self, piece: Piece) -> Sensor | None:
        return next((self._by_key[key] for key in map(heading_key, piece.spellings) if key in self._by_key), None)

    def report(self) -> None:
        strangers = [name for name, sensor in self._found.items() if sensor is None]
        names = ", ".join(map(repr, strangers[:12])) + (", …" if len(strangers) > 12 else "")
        if not self._found:
            raise self._job.error("no column of numbers was found")
        if len(strangers) == len(self._found):
            known = dict.fromkeys(sensor.id for sensor in self._by_key.values())
            raise self._job.error(
                f"none of its channels ({names}) is a sensor of this site; {suggestion(strangers[0], known)} "
                "Name them in order with --sensors, or one by one with --map HEADING=SENSOR"
            )
        if strangers:
            self._job.note(f"not sensors of this site, and left out: {names}")


def _assign(job: ReadJob, sensors: Sequence[Sensor], assignment: Assignment, first: list[Piece]) -> _Owners:
    by_id = {sensor.id: sensor for sensor in sensors}
    for name in (*assignment.in_order, *assignment.by_heading.values()):
        if name not in by_id and name != _SKIP:
            raise InputError(f"there is no sensor {name!r} in the site file; {suggestion(name, by_id)}")
    by_key = {heading_key(name): sensor for sensor in sensors for name in (sensor.was, sensor.id) if name}
    by_key |= {heading_key(sensor.column): sensor for sensor in sensors if sensor.column}
    by_key |= {heading_key(heading): by_id[name] for heading, name in assignment.by_heading.items() if name != _SKIP}
    for heading in (heading for heading, name in assignment.by_heading.items() if name == _SKIP):
        by_key.pop(heading_key(heading), None)
    in_order = [by_id.get(name) for name in assignment.in_order]

    for piece in first:
        if piece.times_us is None or not piece.dated:
            lacking = ["--start TIME"] * (not piece.dated) + ["--fs HZ"] * (piece.times_us is None)
            raise job.error(f"it has no dates and times; give {' and '.join(lacking)}")
    if in_order and job.format in ("text", "xlsx", "npy") and len(in_order) != len(first):
        raise job.error(
            f"it has {len(first)} channels, and --sensors names {len(in_order)}; write - for one to leave out"
        )
    anonymous = all(not piece.named or heading_key(piece.name) == "value" for piece in first)
    if not in_order and anonymous and not any(heading_key(piece.name) in by_key for piece in first):
        # Channels with no names can only be the site's sensors, or its accelerometers, in their order.
        groups = (list(sensors), [sensor for sensor in sensors if sensor.is_waveform])
        in_order = next(([*group] for group in groups if len(group) == len(first)), [])
        if in_order:
            job.note(f"its channels have no names, and were taken as {', '.join(s.id for s in in_order if s)}")
    for unit in (u for u in assignment.units.values() if not (find_unit(u) or any(s.unit_spelled(u) for s in sensors))):
        raise InputError(
            f"--unit: {unit!r} is not known; {suggestion(unit, [u.name for k in KINDS.values() for u in k.units])}"
        )
    owners = _Owners(job, by_key, in_order, {heading_key(heading): unit for heading, unit in assignment.units.items()})
    for piece in map(owners.with_unit, first):  # so that a wrong unit stops a replay before anything is sent
        if sensor := owners.of(piece):
            _in_sensor_unit(job, sensor, piece)
    return owners


def _first_pieces(pieces: Iterator[Piece]) -> tuple[Iterator[Piece], list[Piece]]:
    """All the pieces, and the first of each channel, up to where a channel comes again."""
    ahead: list[Piece] = []
    for piece in pieces:
        if any(piece.name == other.name for other in ahead):
            return itertools.chain(ahead, [piece], pieces), ahead
        ahead.append(piece)
    return iter(ahead), ahead


def _in_sensor_unit(job: ReadJob, sensor: Sensor, piece: Piece) -> np.ndarray:
    if not piece.unit or piece.times_us is None:
        return piece.values
    if (unit := sensor.unit_spelled(piece.unit)) is None:
        known = find_unit(piece.unit)
        # A calibration says what raw values, such as counts, volts or a wire's frequency, stand for.
        if any(not known or entry.gain != 1 for entry in sensor.calibration):
            return piece.values
        if known:
            raise job.error(
                f"{piece.name!r} is in {piece.unit}, and sensor {sensor.id!r} measures {sensor.unit}; check --map"
            )
        raise job.error(
            f"{piece.name!r} is in {piece.unit!r}, which is not a known unit. If it is in {sensor.unit}, say "
            f'--unit "{sensor.id}={sensor.unit}"; if these are raw values, give the sensor a calibration'
        )
    # A code for no data is the same in every unit, and converted it could no longer be recognised.
    converted = sensor.as_sent(piece.times_us, piece.values, unit)
    coded = np.isin(piece.values, _PLAIN_CODES)
    if (
        sensor.is_waveform
        or not coded.any()
        or np.any(~coded & (np.abs(piece.values / piece.values[coded][0] - 1) < 0.1))
    ):
        return converted
    return np.where(coded, piece.values, converted)


def _add(job: ReadJob, sensor: Sensor, piece: Piece, batch: Batch) -> None:
    if piece.times_us is None or not piece.dated:
        raise job.error(f"{piece.name!r} has no dates and times; give --start TIME and --fs HZ")
    values = np.where(np.abs(piece.values) <= MAX_VALUE, piece.values, np.nan)
    now = times.now()
    possible = times.possible(piece.times_us, now)
    for row in np.flatnonzero(~possible & np.isfinite(values)):
        when = piece.times_us[row]
        job.refuse(
            f"{piece.name} at {when.astype('datetime64[us]')}",
            repr(float(values[row])),
            times.impossible(int(when), now) or "",
        )
    stamps, values = piece.times_us[possible], values[possible]
    if sensor.is_waveform:
        batch.blocks += as_blocks(sensor.id, stamps, values, piece.rate_hz or _rate(job, sensor, stamps))
    else:
        known = np.isfinite(values)
        batch.series.append(Readings(sensor.id, stamps[known], values[known]))


def _rate(job: ReadJob, sensor: Sensor, stamps: np.ndarray) -> float:
    stated = sensor.sample_rate_hz or 1.0
    rate = typical_rate(stamps) if len(stamps) > 1 else stated
    if rate is None:
        raise job.error(f"its timestamps are too coarse for {sensor.id!r}; remove them, and give --start and --fs")
    if abs(rate / stated - 1) < 0.01 or len(stamps) < 10:
        return stated
    job.note(f"{sensor.id!r} is sampled at {rate:.6g} Hz here, and at {stated:g} Hz in the site file")
    return rate
