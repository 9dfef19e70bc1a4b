"""The solver's compiled loops. A panel holds the columns of one front as rows: (its own unknowns, all of its)."""

import numpy as np
from numba import njit

_LEAST_SIDE = 0.15  # of a part, on either side of its separator


@njit(cache=True, nogil=True)
def best_cut(reach: np.ndarray) -> tuple[float, int]:
    """The cost and the place of the best cut through a row of nodes, each of which has neighbours up to its `reach`."""
    count, cost, place, separator = len(reach), np.inf, 0, 0
    ending = np.bincount(reach)
    for cut in range(1, count):
        separator += 1 - ending[cut - 1]
        left, right = cut - separator, count - cut
        if min(left, right) >= _LEAST_SIDE * count and (separator + 1) / (left * right) < cost:
            cost, place = (separator + 1) / (left * right), cut
    return cost, place


@njit(cache=True, nogil=True)
def reaches(first: np.ndarray, neighbours: np.ndarray, row: np.ndarray, place: np.ndarray) -> np.ndarray:
    """How far along the row each node has a neighbour. `place` is scratch, and −1 throughout."""
    reach = np.arange(len(row))
    for at in range(len(row)):
        place[row[at]] = at
    for at in range(len(row)):
        for entry in range(first[row[at]], first[row[at] + 1]):
            reach[at] = max(reach[at], place[neighbours[entry]])
    for node in row:
        place[node] = -1
    return reach


@njit(cache=True, nogil=True)
def gather(
    first: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    unknowns: np.ndarray,
    own_from: int,
    rank: np.ndarray,
    place: np.ndarray,
    panel: np.ndarray,
) -> None:
    """Put the matrix's rows of a front's own `unknowns` into its panel."""
    for row in range(len(unknowns)):
        for entry in range(first[unknowns[row]], first[unknowns[row] + 1]):
            other = rank[columns[entry]]
            if other >= own_from + row:
                panel[row, place[other]] += values[entry]


@njit(cache=True, nogil=True)
def extend_add(update: np.ndarray, places: np.ndarray, panel: np.ndarray, rest: np.ndarray) -> None:
    """Add the upper triangle of a child's Schur complement to its parent's panel and to the rest of its front."""
    own = len(panel)
    for row in range(len(places)):
        target, skipped = (panel[places[row]], 0) if places[row] < own else (rest[places[row] - own], own)
        for column in range(row, len(places)):
            target[np.uint64(places[column] - skipped)] += update[row, column]


@njit(cache=True, nogil=True, fastmath=True)
def sweep(
    fronts: np.ndarray, layout: np.ndarray, rows: np.ndarray, panels: np.ndarray, x: np.ndarray, forward: bool
) -> None:
    """Solve in place with L, or with its transpose. `layout` is where each front's unknowns, rows and panel begin."""
    for front in fronts:
        own, members = layout[front + 1, 0] - layout[front, 0], rows[layout[front, 1] : layout[front + 1, 1]]
        local, size = np.empty(len(members)), len(members)
        for at in range(size):
            local[at] = x[members[at]]
        for step in range(own):
            j = step if forward else own - 1 - step
            start = layout[front, 2] + j * size
            column, later, known = panels[start + j + 1 : start + size], local[j + 1 :], local[j]
            if forward:
                local[j] = known = known / panels[start + j]
                for at in range(len(column)):
                    later[at] -= known * column[at]
            else:
                for at in range(len(column)):
                    known -= column[at] * later[at]
                local[j] = known / panels[start + j]
        for at in range(size if forward else own):
            x[members[at]] = local[at]
