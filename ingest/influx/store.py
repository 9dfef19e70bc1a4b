"""Measurements in InfluxDB: gauges as plain numbers, and waveforms as packed blocks."""

import base64
import bisect
import zlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ingest.influx.lines import line
from ingest.influx.server import InfluxServer
from ingest.kinds import KINDS
from ingest.measurements import MAX_STORED_SAMPLES, Batch, Block, Reading
from ingest.packing import pack, unpack
from ingest.sensors import Sensor
from ingest.times import DAY, SECOND
from ingest.waveforms import within, without_repeats

_LAST_US = 9 * 10**15  # InfluxDB's times end in 2262


class InfluxStore:
    """Sensor and site names hold no quote or backslash, so they can stand in a query as they are."""

    def __init__(self, server: InfluxServer, site: str, sensors: Sequence[Sensor]) -> None:
        self._server = server
        self._site = site
        self._sensors = {sensor.id: sensor for sensor in sensors}

    def add(self, batch: Batch) -> list[str]:
        """Returns what InfluxDB said of any points that it refused for good."""
        pieces = (piece for block in batch.blocks for piece in block.storable())
        return self._server.write([*self._reading_lines(batch.each_reading()), *map(self._block_line, pieces)])

    def delete(self, sensor: str, start_us: int, end_us: int) -> None:
        """Delete a sensor's points of a period from every measurement that may hold them."""
        for measurement in {"vibration", *(kind.measurement for kind in KINDS.values())}:
            self._server.query(f'DELETE FROM "{measurement}" WHERE {self._where(sensor, start_us, end_us)}', "POST")

    def readings(self, sensor: str, start_us: int, end_us: int) -> tuple[np.ndarray, np.ndarray]:
        source = self._sensors[sensor].traits.measurement
        rows = self._server.query(
            f'SELECT "sent" FROM "{source}" WHERE {self._where(sensor, start_us, end_us)} ORDER BY time'
        )
        return np.array([row["time"] // 1000 for row in rows], dtype=np.int64), np.array(
            [row["sent"] for row in rows], dtype=float
        )

    def blocks(self, sensor: str, start_us: int, end_us: int) -> list[Block]:
        """InfluxDB keeps overlapping blocks as they came, so repeats are taken out here."""
        midnight = start_us // DAY * DAY
        reach = max(
            midnight,
            start_us - round(MAX_STORED_SAMPLES * SECOND / (self._sensors[sensor].sample_rate_hz or 1)),
        )
        found = self.blocks_beginning(sensor, midnight, reach, "DESC LIMIT 1")
        kept: list[Block] = []
        for block in found + self.blocks_beginning(sensor, reach, end_us):
            earliest, near = block.start_us - SECOND / block.rate_hz / 2, len(kept)
            while near and kept[near - 1].last_us >= earliest:
                near -= 1
            for piece in without_repeats(block, kept[near:])[0] if kept[near:] else [block]:
                bisect.insort(kept, piece, key=lambda other: other.start_us)
        return list(within(kept, start_us, end_us))

    def blocks_beginning(self, sensor: str, start_us: int, end_us: int, order: str = "ASC") -> list[Block]:
        """Whole, and as they were written."""
        where = self._where(sensor, start_us, end_us)
        rows = self._server.query(
            f'SELECT "rate_hz", "samples", "data" FROM "waveform" WHERE {where} ORDER BY time {order}'
        )
        return [
            Block(
                sensor,
                row["time"] // 1000,
                float(row["rate_hz"]),
                unpack(base64.b64decode(row["data"]), int(row["samples"])),
            )
            for row in rows
        ]

    def _where(self, sensor: str, start_us: int, end_us: int) -> str:
        start, end = (1000 * min(max(time_us, 0), _LAST_US) for time_us in (start_us, end_us))
        return f"""\"site\" = '{self._site}' AND "sensor" = '{sensor}' AND time >= {start} AND time < {end}"""

    def _reading_lines(self, readings: Iterable[Reading]) -> Iterator[str]:
        for name, time_us, sent in readings:
            sensor = self._sensors.get(name)
            if sensor and not sensor.is_waveform:
                value = float(sensor.calibrated(np.array(time_us), np.array(sent))) if sensor.calibration else sent
                tags = {"site": self._site, "sensor": name}
                yield line(sensor.traits.measurement, tags, {"value": value, "sent": sent}, time_us * 1000)

    def _block_line(self, block: Block) -> str:
        data = pack(block.values)
        fields: dict[str, float | str] = {
            "rate_hz": block.rate_hz,
            "samples": len(block.values),
            "data": base64.b64encode(data).decode(),
        }
        # The spare nanoseconds keep a shorter block with the same start from overwriting a longer one.
        time_ns = block.start_us * 1000 + zlib.crc32(data) % 1000
        return line("waveform", {"site": self._site, "sensor": block.sensor}, fields, time_ns)
