"""The order of elimination, by nested dissection (George 1973), and the dense fronts that it gives.

Each part is cut by the plane across x, y or z that meets the fewest nodes for the balance that it gives. In a building
that finds the piers and the lintels.
"""

import os
from dataclasses import dataclass

import numpy as np
from scipy import sparse

_LEAF_NODES = 32
_WORK_WORTH_THREADS = 2e9  # multiplications
_MOST_THREADS = 8
_IMBALANCE = 1.08


@dataclass(frozen=True, eq=False)
class Dissection:
    """Children come before their parents. Rows are counted in the order of elimination."""

    order: np.ndarray  # of the unknowns
    layout: np.ndarray  # (fronts + 1, 3): where each front's own unknowns, its rows and its panel begin
    rows: np.ndarray  # of each front: its own unknowns, then the later ones that they touch
    children: list[list[int]]
    teams: list[np.ndarray]  # whole subtrees of fronts, for one thread each
    top: np.ndarray  # the fronts above those

    def front(self, number: int) -> tuple[int, int, np.ndarray]:
        """Its first own unknown, how many it has, and its rows."""
        (start, first, _), (stop, last, _) = self.layout[number : number + 2].tolist()
        return start, stop - start, self.rows[first:last]


def dissect(pattern: sparse.csr_array, nodes: np.ndarray, points: np.ndarray) -> Dissection:
    """For any symmetric matrix whose entries lie within the `pattern`. `nodes` names the point of each unknown."""
    used, nodes = np.unique(nodes, return_inverse=True)
    owner = sparse.csr_array((np.ones(len(nodes), dtype=bool), (np.arange(len(nodes)), nodes)))
    touching = sparse.csr_array((np.ones(pattern.nnz, dtype=bool), pattern.indices, pattern.indptr), pattern.shape)
    graph = sparse.csr_array(owner.T.tocsr() @ (touching @ owner))
    graph = graph + graph.T
    groups = _separators(graph, points[used].round(6))
    node_order = np.concatenate(groups)
    node_rank, ends = node_order.argsort(), np.cumsum([len(group) for group in groups])
    graph = graph[node_order]
    touched, counts = node_rank[graph.indices], np.bincount(node_rank[nodes])
    first_unknown = np.r_[0, counts.cumsum()]

    children: list[list[int]] = [[] for _ in groups]
    borders, rows = list[np.ndarray](), []
    for front, (start, stop) in enumerate(zip(np.r_[0, ends[:-1]].tolist(), ends.tolist(), strict=True)):
        near = np.concatenate(
            [touched[graph.indptr[start] : graph.indptr[stop]], *(borders[child] for child in children[front])]
        )
        borders.append(border := np.unique(near[near >= stop]))
        if len(border):
            children[ends.searchsorted(border[0], "right")].append(front)
        members = np.concatenate([np.arange(start, stop), border])
        own = counts[members]
        rows.append(np.repeat(first_unknown[members] - own.cumsum() + own, own) + np.arange(own.sum()))
    own, sizes = np.diff(first_unknown[ends], prepend=0), np.array([len(one) for one in rows])
    layout = np.vstack([[0, 0, 0], np.column_stack([own, sizes, own * sizes]).cumsum(axis=0)])
    teams, top = _share_out(children, (sizes**3.0 - (sizes - own) ** 3.0) / 6 + 30.0 * sizes**2)
    order = node_rank[nodes].argsort(kind="stable")
    return Dissection(order, layout, np.concatenate(rows), children, teams, top)


def _separators(graph: sparse.csr_array, points: np.ndarray) -> list[np.ndarray]:
    """Groups of nodes, each after the two parts that it separates."""
    from twin.cholesky import loops

    first, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    groups, parts, place = [], [np.arange(len(points))], np.full(len(points), -1)
    while parts:
        part, cuts = parts.pop(), []
        for axis in range(3) if len(part) > _LEAF_NODES else ():
            row = part[points[part, axis].argsort(kind="stable")]
            reach = loops.reaches(first, neighbours, row, place)
            cuts.append((*loops.best_cut(reach), row, reach))
        _, cut, row, reach = min(cuts, key=lambda one: one[0], default=(0, 0, part, part))
        if cut:
            parts += [row[:cut][reach[:cut] < cut], row[cut:]]
            part = row[:cut][reach[:cut] >= cut]
        groups += [part] if len(part) else []
    return groups[::-1]


def _share_out(children: list[list[int]], work: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Split the heaviest subtree until the subtrees make teams of like work."""
    count, threads = len(work), min(os.cpu_count() or 1, _MOST_THREADS)
    if threads == 1 or work.sum() < _WORK_WORTH_THREADS:
        return [], np.arange(count)
    below, roots = work.copy(), set(range(count))
    for front, own in enumerate(children):
        below[front] += below[own].sum()
        roots -= set(own)
    while True:
        team, loads = np.full(count, -1), np.zeros(threads)
        heaviest_first = sorted(roots, key=lambda root: -below[root])
        for root in heaviest_first:
            team[root] = loads.argmin()
            loads[team[root]] += below[root]
        if loads.max() <= _IMBALANCE * loads.mean() or not children[heaviest_first[0]]:
            break
        roots = roots - {heaviest_first[0]} | set(children[heaviest_first[0]])
    for front in range(count - 1, -1, -1):
        if team[front] >= 0:
            team[children[front]] = team[front]
    return [np.flatnonzero(team == number) for number in range(threads)], np.flatnonzero(team < 0)
