"""What the simulated sensors send, and the files that stand for their past."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ingest import times
from ingest.measurements import Batch, Block, Reading
from ingest.times import HOUR, MINUTE, SECOND
from service.simulator.building import Building

STEP = 10 * SECOND
_MICRO_G = 9.80665e-6
_MODAL_RMS = 110 * _MICRO_G  # of the first mode
_SENSOR_NOISE = 25 * _MICRO_G
_PAST_INTERVAL = 2 * HOUR
_PAST_SCATTER = 0.0013
_PAST_FOUND = 0.95


class LiveFeed:
    """Each mode is an oscillator under white noise, carried on from one block to the next."""

    def __init__(self, building: Building, start_us: int) -> None:
        self._building = building
        self.time_us = start_us
        self._rate = building.site.accelerometers[0].sample_rate_hz or 50.0
        self._rng = np.random.default_rng(start_us // SECOND)
        self._states = np.zeros((building.mode_count, 2))

    def advance(self, span_us: int) -> Batch:
        building, start = self._building, self.time_us
        self.time_us += span_us
        count = round(span_us * self._rate / SECOND)
        record = self._rng.normal(0, _SENSOR_NOISE, (len(building.channels), count))
        shaking = building.scenario.shaking(start + np.arange(count) * SECOND / self._rate)
        for mode, frequency in enumerate(building.frequencies_hz(np.array([start]))[0]):
            zeta = building.damping_ratios[mode]
            pole = np.exp(2 * np.pi * frequency * (-zeta + 1j * np.sqrt(1 - zeta**2)) / self._rate)
            load = (
                self._rng.standard_normal(count) * np.sqrt(2 * (1 - abs(pole) ** 2)) / (2 * np.tan(np.angle(pole) / 2))
            )
            motion, self._states[mode] = lfilter(
                [1, -2, 1], [1, -2 * pole.real, abs(pole) ** 2], shaking * load, zi=self._states[mode]
            )
            record += np.outer(building.shapes(np.array([start]))[0, mode], _MODAL_RMS / np.sqrt(1 + mode) * motion)
        record[[building.scenario.stuck_since(name) is not None for name in building.channels]] = 0.0
        blocks = [
            Block(name, start, self._rate, values.astype(np.float32).astype(float))
            for name, values in zip(building.channels, record, strict=True)
        ]
        minutes = np.arange(-(-start // MINUTE), -(-self.time_us // MINUTE)) * MINUTE
        readings = [
            Reading(sensor.id, when, value)
            for sensor in building.gauges
            for when, value in zip(
                minutes.tolist(), building.readings(sensor, minutes, self._rng).tolist(), strict=True
            )
        ]
        return Batch(readings, blocks)


def write_past(building: Building, start_us: int, end_us: int, folder: Path) -> list[Path]:
    """Gauge readings and modal results of a period, as another monitoring system might have exported them."""
    when = np.arange(start_us // _PAST_INTERVAL + 1, -(-end_us // _PAST_INTERVAL)) * _PAST_INTERVAL
    if not len(when):
        return []
    rng = np.random.default_rng([len(when), when[0] // _PAST_INTERVAL])
    stamps = times.iso_array(when)
    gauges = {sensor.id: building.readings(sensor, when, rng) for sensor in building.gauges}
    pd.DataFrame({"time": stamps, **gauges}).to_csv(folder / "past-gauges.csv", index=False)

    window, mode = np.nonzero(rng.random((len(when), building.mode_count)) < _PAST_FOUND)
    modes = {
        "time": np.array(stamps)[window],
        "frequency_hz": (building.frequencies_hz(when)[window, mode] * rng.normal(1, _PAST_SCATTER, len(mode))).round(
            5
        ),
        "damping_ratio": (building.damping_ratios[mode] * rng.lognormal(0, 0.1, len(mode))).round(4),
    }
    shapes = (building.shapes(when)[window, mode] + rng.normal(0, 0.02, (len(mode), len(building.channels)))).round(3)
    pd.DataFrame(modes | dict(zip(building.channels, shapes.T, strict=True))).to_csv(
        folder / "past-modes.csv", index=False
    )
    return [folder / "past-gauges.csv", folder / "past-modes.csv"]
