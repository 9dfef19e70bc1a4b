"""K = L Lᵀ by the multifrontal method (Duff and Reid 1983)."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import TypeVar

import numpy as np
import scipy  # its parts load on first use, which spares every command's start
from scipy import sparse
from threadpoolctl import threadpool_limits

from twin.cholesky.dense import eliminate
from twin.cholesky.dissection import Dissection
from twin.errors import ModelError

Share = TypeVar("Share")
_COLUMNS_AT_ONCE = 32


class Singular(ModelError):
    """The matrix is not positive definite."""


class Cholesky:
    def __init__(self, matrix: sparse.csr_array, plan: Dissection, threaded: bool = True) -> None:
        """One of several analyses that run side by side is better not `threaded`."""
        from twin.cholesky import loops

        self._plan, self._panels, self._loops = plan, np.zeros(plan.layout[-1, 2]), loops
        self._teams = plan.teams if threaded else []
        self._top = plan.top if threaded else np.arange(len(plan.children))
        rank, updates = plan.order.argsort(), dict[int, np.ndarray]()
        entries = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data

        def factorise(fronts: np.ndarray) -> None:
            place = np.empty(len(rank), dtype=np.int64)
            for front in fronts.tolist():
                start, own, rows = plan.front(front)
                place[rows] = np.arange(len(rows))
                panel, rest = self._panel(front), np.zeros((len(rows) - own,) * 2)
                loops.gather(*entries, plan.order[start : start + own], start, rank, place, panel)
                for child in plan.children[front]:
                    _, done, touched = plan.front(child)
                    loops.extend_add(updates.pop(child), place[touched[done:]], panel, rest)
                if not eliminate(panel, rest):
                    raise Singular("its stiffness leaves a part free to move; join it to the rest, or support it")
                updates[front] = rest

        scipy.linalg.blas  # noqa: B018  # loaded, so that its threads can be set
        with threadpool_limits(1, "blas") if self._teams else nullcontext():
            _side_by_side(factorise, self._teams)
        with threadpool_limits(len(self._teams), "blas") if self._teams else nullcontext():
            factorise(self._top)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """For a vector, or for each column of a matrix."""
        order, found = self._plan.order, np.empty(right.shape)
        if right.ndim == 1:
            found[order] = self._solve_one(right[order].astype(float, copy=False))
        for first in range(0, right.shape[1], _COLUMNS_AT_ONCE) if right.ndim > 1 else ():
            some = slice(first, first + _COLUMNS_AT_ONCE)
            found[order, some] = self._solve_many(right[order, some].astype(float, copy=False))
        return found

    def _panel(self, front: int) -> np.ndarray:
        (start, _, first), (stop, _, last) = self._plan.layout[front : front + 2].tolist()
        return self._panels[first:last].reshape(stop - start, -1)

    def _solve_one(self, x: np.ndarray) -> np.ndarray:
        def sweep(fronts: np.ndarray, vector: np.ndarray, forward: bool) -> None:
            fronts = fronts if forward else fronts[::-1].copy()
            self._loops.sweep(fronts, self._plan.layout, self._plan.rows, self._panels, vector, forward)

        # Going forward, all teams change the rows of the top, so each works on a copy.
        shares = [(team, x.copy()) for team in self._teams]
        _side_by_side(lambda share: sweep(*share, True), shares)
        given = x.copy()
        for _, changed in shares:
            x = np.where(x == given, changed, x + (changed - given))
        sweep(self._top, x, True)
        sweep(self._top, x, False)
        _side_by_side(lambda team: sweep(team, x, False), self._teams)
        return x

    def _solve_many(self, x: np.ndarray) -> np.ndarray:
        fronts = [(*self._plan.front(front), self._panel(front)) for front in range(len(self._plan.children))]
        triangular = scipy.linalg.blas.dtrsm
        for start, own, rows, panel in fronts:
            x[start : start + own] = known = triangular(1.0, panel[:, :own].T, x[start : start + own], lower=True)
            x[rows[own:]] -= panel[:, own:].T @ known
        for start, own, rows, panel in reversed(fronts):
            left = x[start : start + own] - panel[:, own:] @ x[rows[own:]]
            x[start : start + own] = triangular(1.0, panel[:, :own].T, left, lower=True, trans_a=True)
        return x


def _side_by_side(work: Callable[[Share], None], shares: Sequence[Share]) -> None:
    if shares:
        with ThreadPoolExecutor(len(shares)) as threads:
            list(threads.map(work, shares))
