"""A tie-rod's own frequencies among the peaks of an accelerometer's spectrum, and the force that they give."""

from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.modal.rod import Rod, forces_of, frequencies_of, pooled

LEAST_MODES = 3
_ORDERS = np.arange(1, 7)
_STRESSES = np.linspace(1e6**0.5, 400e6**0.5, 900) ** 2  # Pa
_FIXITIES = np.linspace(0, 1, 9)
_SEGMENT_S = 40.0
_LEAST_SEGMENTS = 3
_LEAST_PROMINENCE = 6.0  # of a peak's power over that around it
_TOLERANCE = 0.012  # of a frequency
_MISSING_COST, _NODE_COST = 0.6, 0.15  # the second for modes that have a node at mid-span, or at a third of it


class RodModes(NamedTuple):
    frequencies_hz: np.ndarray
    orders: np.ndarray


def find_rod_modes(rod: Rod, record: np.ndarray, rate_hz: float) -> RodModes | None:
    """The series of peaks that a rod of these dimensions can have. The building's own peaks are in no such series.

    A mode that is absent counts against a series, so that one of a quarter of the force cannot pass for it.
    """
    known, size = np.isfinite(record), round(_SEGMENT_S * rate_hz)
    if known.sum() < _LEAST_SEGMENTS * size or not np.ptp(record[known]):
        return None
    hz, power = scipy.signal.welch(np.where(known, record - record[known].mean(), 0.0), rate_hz, nperseg=size)
    smooth = scipy.ndimage.gaussian_filter1d(power, 1.0)
    raised = np.log(smooth / scipy.ndimage.median_filter(smooth, round(3 * _SEGMENT_S) + 1) + 1e-30)
    rows = scipy.signal.find_peaks(raised, height=np.log(_LEAST_PROMINENCE), prominence=1.0)[0]
    if len(rows := rows[(rows > 2) & (rows < len(hz) - 3)]) < LEAST_MODES:
        return None
    around = rows[:, None] + np.arange(-2, 3)
    peaks = (hz[around] * power[around] ** 2).sum(axis=1) / (power[around] ** 2).sum(axis=1)
    expected = frequencies_of(rod, _STRESSES[:, None] * rod.area, _FIXITIES, _ORDERS).reshape(-1, len(_ORDERS))
    above = peaks.searchsorted(expected).clip(1, len(peaks) - 1)
    nearest = above - (expected - peaks[above - 1] < peaks[above] - expected)
    off = np.abs(peaks[nearest] / expected - 1) / _TOLERANCE
    within = expected < 0.42 * rate_hz
    found = within & (off < 1)
    last = np.where(found, _ORDERS, 0).max(axis=1, keepdims=True)
    missing = ~found & (last > _ORDERS)
    at_node = np.any([(missing == ((_ORDERS % n == 0) & (last > _ORDERS))).all(axis=1) for n in (2, 3)], axis=0)
    scores = (found * (1 - off**2 / 2)).sum(axis=1) - np.where(at_node, _NODE_COST, _MISSING_COST) * missing.sum(axis=1)
    scores[(found.sum(axis=1) < LEAST_MODES) | ~found[:, :2].any(axis=1)] = 0
    best = scores.argmax()
    # Two series that fit about as well, and differ in force, leave it open.
    rivals = np.abs(np.log(expected[:, 0] / expected[best, 0])) > 0.1
    if scores[best] < LEAST_MODES - 1.2 or scores[rivals].max() > scores[best] - 0.3:
        return None
    return RodModes(peaks[nearest[best, found[best]]], _ORDERS[found[best]])


def force_at_fixity(rod: Rod, modes: RodModes, fixity: float) -> float:
    """In N. A fixity that is held from window to window keeps its own scatter out of the changes of force."""
    return max(float(pooled(*forces_of(rod, *modes, np.full((1, 2), fixity), np.zeros((1, 3))))[0][0]), 0.0)
