"""Reference modes: the modes that keep coming back in a run of windows."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import squareform

from twin.modal.mode import Mode
from twin.modal.shapes import common_real_shape

_FREQUENCY_TOLERANCE = 0.03
_MAC_TOLERANCE = 0.3
_LEAST_SHARED_CHANNELS = 2


def shape_matrix(modes: Sequence[Mode], channels: Sequence[str]) -> np.ndarray:
    """(modes, channels), with NaN where a mode was found without that channel."""
    rows = [[mode.shape.get(channel, np.nan) for channel in channels] for mode in modes]
    return np.array(rows, dtype=float).reshape(len(modes), len(channels))


def shared_mac(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """MAC between rows, over the channels that both have; NaN where those are too few."""
    has_first, has_second = np.isfinite(first) * 1.0, np.isfinite(second) * 1.0
    a, b = np.nan_to_num(first), np.nan_to_num(second)
    lengths = (a**2 @ has_second.T) * (has_first @ (b**2).T)
    comparable = (has_first @ has_second.T >= _LEAST_SHARED_CHANNELS) & (lengths > 0)
    return np.where(comparable, (a @ b.T) ** 2 / np.where(comparable, lengths, 1), np.nan)


def recurring_modes(windows: Sequence[Sequence[Mode]], least_share: float) -> list[Mode]:
    """Each mode that at least this share of the windows show, at its median frequency, the lowest first."""
    modes = [mode for window in windows for mode in window]
    if len(windows) < 2 or len(modes) < 2:
        return sorted(modes, key=lambda mode: mode.frequency_hz)
    channels = sorted({channel for mode in modes for channel in mode.shape})
    window_of = np.repeat(np.arange(len(windows)), [len(window) for window in windows])
    shapes, log_hz = shape_matrix(modes, channels), np.log([mode.frequency_hz for mode in modes])
    distance = np.abs(log_hz[:, None] - log_hz) / _FREQUENCY_TOLERANCE
    distance += np.maximum(1 - np.nan_to_num(shared_mac(shapes, shapes), nan=1.0), 0) / _MAC_TOLERANCE
    labels = fcluster(linkage(squareform(distance, checks=False), "average"), 1.0, "distance")

    groups = []
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        groups += _one_a_window(members, window_of[members], log_hz[members], least_share * len(windows))
    found = [_typical([modes[i] for i in group], shapes[group], channels) for group in groups]
    return sorted(found, key=lambda mode: mode.frequency_hz)


def _one_a_window(members: np.ndarray, window_of: np.ndarray, log_hz: np.ndarray, least: float) -> list[np.ndarray]:
    """A cluster that many windows show twice is two modes whose shapes cannot be told apart."""
    per_window = [np.flatnonzero(window_of == window) for window in np.unique(window_of)]
    count = sum(sum(len(rows) > n for rows in per_window) >= least for n in range(max(map(len, per_window))))
    if not count:
        return []
    complete = [rows for rows in per_window if len(rows) == count] or [r[:count] for r in per_window if len(r) > count]
    centres = np.median([np.sort(log_hz[rows]) for rows in complete], axis=0)
    groups: list[list[int]] = [[] for _ in centres]
    for rows in per_window:
        for row, group in zip(*linear_sum_assignment((log_hz[rows, None] - centres) ** 2), strict=True):
            groups[group].append(members[rows[row]])
    return [np.array(group) for group in groups]


def _typical(modes: Sequence[Mode], shapes: np.ndarray, channels: Sequence[str]) -> Mode:
    usual = np.isfinite(shapes).mean(axis=0) > 0.5
    rows = np.nan_to_num(shapes[:, usual])
    whole = np.isfinite(shapes[:, usual]).all(axis=1) & rows.any(axis=1)
    shape = common_real_shape(rows[whole]).tolist() if whole.any() else []
    dampings = [mode.damping_ratio for mode in modes if mode.damping_ratio is not None]
    return Mode(
        frequency_hz=float(np.median([mode.frequency_hz for mode in modes])),
        damping_ratio=float(np.median(dampings)) if dampings else None,
        shape=dict(zip(np.array(channels)[usual].tolist(), shape, strict=False)),
    )
