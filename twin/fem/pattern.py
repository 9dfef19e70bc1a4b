"""Which pairs of nodes share a cell, and where each pair lies in a sparse matrix."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse


class NodePattern:
    def __init__(self, cells: Sequence[np.ndarray], node_count: int) -> None:
        """`cells` are arrays (cells, nodes), one for each kind of element."""
        ends = np.cumsum(np.concatenate([[0], *(np.full(len(own), own.shape[1]) for own in cells)]))
        nodes = np.concatenate([own.ravel() for own in cells])
        touches = sparse.csr_array((np.ones(len(nodes), dtype=bool), nodes, ends), (len(ends) - 1, node_count))
        self._graph = sparse.csr_array(touches.T.tocsr() @ touches).sorted_indices()
        self._keys = np.repeat(np.arange(node_count), np.diff(self._graph.indptr)) * node_count + self._graph.indices
        self.size = len(self._keys)

    def slots(self, cells: np.ndarray) -> np.ndarray:
        """(cells, nodes, nodes)."""
        return self._keys.searchsorted(cells[:, :, None].astype(np.int64) * self._graph.shape[0] + cells[:, None])

    def matrix(self, blocks: np.ndarray) -> sparse.csr_array:
        """From a square block for each slot."""
        size, graph = blocks.shape[1] * self._graph.shape[0], self._graph
        parts = blocks, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
        return sparse.bsr_array(parts, shape=(size, size)).tocsr()
