"""Ridge regression whose terms are added one at a time, for as long as blocked cross-validation improves.

Whole stretches of time are held out. Neighbouring values are nearly copies of each other, so holding out single
ones would reward any complexity.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_MOST_BLOCKS = 12
_LEAST_BLOCK_DAYS = 1.5
_MOST_TERMS = 7
_KEPT_HOPEFUL = 20
_LEAST_GAIN = 0.002
_RIDGES = (1e-6, 1e-4, 1e-2)  # a value each, on standardised columns
_STANDARD_ERRORS = 1.3  # by which a term must lower the error


@dataclass(frozen=True, eq=False)
class Fit:
    chosen: list[int]  # of the groups
    coefficients: list[np.ndarray]  # of each chosen group
    intercept: float
    held_out: np.ndarray  # residuals of the fits that left each stretch out, enlarged as the terms were chosen on them


def block_days(span: float) -> float:
    """How long a held-out stretch is. Over longer times, the held-out errors are too good to be true."""
    return max(_LEAST_BLOCK_DAYS, span / _MOST_BLOCKS)


def select_and_fit(
    days: np.ndarray,
    values: np.ndarray,
    groups: Sequence[np.ndarray],
    always: np.ndarray | None = None,
    choose: bool = True,
) -> Fit:
    """`groups` are the candidate terms' columns. The columns of `always` are in every fit, and are not returned.

    Without `choose`, all the groups are taken.
    """
    fixed = np.ones((len(days), 1)) if always is None else np.hstack([np.ones((len(days), 1)), always])
    both = np.vstack([fixed.T, *(group.T for group in groups), values])
    centres = np.r_[0.0, both[1:].mean(axis=1)]
    both -= centres[:, None]
    scales = np.r_[np.sqrt(np.einsum("ij,ij->i", both[:-1], both[:-1]) / len(days)), 1.0]
    scales[scales <= 1e-9 * np.abs(centres)] = 1.0
    both /= scales[:, None]
    design, level, centres, scales = both[:-1].T, centres[-1], centres[:-1], scales[:-1]
    edges = np.cumsum([fixed.shape[1], *(group.shape[1] for group in groups)])
    columns = [np.arange(a, b) for a, b in itertools.pairwise(edges)]

    count = int(np.clip(round(np.ptp(days) / block_days(np.ptp(days))), 4, max(4, len(days) // 2)))
    block = np.arange(len(days)) * count // len(days)
    grams = np.array([part @ part.T for part in np.split(both, block.searchsorted(np.arange(1, count)), axis=1)])
    training = grams.sum(axis=0) - grams

    def solved(gram: np.ndarray, used: np.ndarray, ridge: float) -> np.ndarray:
        """The weights (grams, sets, columns) of several sets of columns (sets, columns)."""
        penalty = len(days) * np.where(used < edges[0], 1e-10, ridge)
        matrices = gram[:, used[:, :, None], used[:, None]] + penalty[:, :, None] * np.eye(used.shape[1])
        return np.linalg.solve(matrices, gram[:, used, -1, None])[..., 0]

    def errors(used: np.ndarray, ridge: float) -> np.ndarray:
        """The squared error (sets, blocks) of each block when it is held out."""
        weights = solved(training, used, ridge)
        fitted = (grams[:, used[:, :, None], used[:, None]] @ weights[..., None])[..., 0]
        return grams[:, -1, -1] + (weights * (fitted - 2 * grams[:, used, -1])).sum(axis=2).T

    chosen: list[int] = []
    used, hopeful = np.arange(edges[0]), list(range(len(groups)))
    current, ridge = errors(used[None], _RIDGES[1])[0], _RIDGES[1]
    if not choose:
        chosen, used = hopeful, np.arange(edges[-1])
        ridge = min(_RIDGES, key=lambda one: errors(used[None], one).sum())
    while choose and len(chosen) < _MOST_TERMS:
        room = [g for g in hopeful if g not in chosen and len(used) + len(columns[g]) <= len(days) / 3]
        gains = np.zeros((len(groups), count))
        for size in {len(columns[g]) for g in room}:
            alike = [g for g in room if len(columns[g]) == size]
            gains[alike] = current - errors(np.array([np.concatenate([used, columns[g]]) for g in alike]), ridge)
        totals = gains.sum(axis=1)
        needed = np.maximum(_STANDARD_ERRORS * np.sqrt(count) * gains.std(axis=1), _LEAST_GAIN * current.sum())
        ranked = sorted(room, key=lambda g: -totals[g])
        clear = [g for g in ranked if totals[g] > needed[g]]
        if not clear:
            break
        chosen.append(clear[0])
        used = np.r_[used, columns[clear[0]]]
        current, ridge = min(((errors(used[None], r)[0], r) for r in _RIDGES), key=lambda pair: pair[0].sum())
        # Until the main driver is in, a term's gain says little of what it would add to it.
        hopeful = ranked[:_KEPT_HOPEFUL] if len(chosen) > 1 else hopeful

    by_fold = solved(training, used[None], ridge)[:, 0]
    weights = np.zeros(design.shape[1])
    weights[used] = solved(grams.sum(axis=0)[None], used[None], ridge)[0, 0]
    weights /= scales
    return Fit(
        chosen=chosen,
        coefficients=[weights[columns[g]] for g in chosen],
        intercept=float(level + weights[0] - weights[edges[0] :] @ centres[edges[0] :]),
        held_out=(values - level - (design[:, used] * by_fold[block]).sum(axis=1)) * np.sqrt(1 + len(chosen) / count),
    )
