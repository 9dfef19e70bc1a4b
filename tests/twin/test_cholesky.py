"""The sparse solver against SuperLU, on any graph."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from twin.cholesky import dissection
from twin.cholesky.factor import Cholesky, Singular


def scattered(rng, count, reach):
    """Points, some of them alike, with up to three unknowns each and springs to those nearby and to a few afar."""
    points = rng.random((count, 3)).round(rng.integers(1, 3))
    nodes = rng.permutation(np.repeat(np.arange(count), rng.integers(1, 4, count)))
    pairs = np.vstack(
        [KDTree(points[nodes]).query_pairs(reach, output_type="ndarray"), rng.integers(len(nodes), size=(3, 2))]
    )
    links = sparse.csr_array((rng.random(len(pairs)), tuple(pairs.T)), (len(nodes),) * 2)
    links += links.T
    return sparse.csr_array(sparse.diags_array(links.sum(axis=1) + 0.01) - links), nodes, points


@settings(max_examples=25, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 400), st.sampled_from([0.02, 0.1, 0.2]), st.booleans())
def test_it_solves_what_superlu_does_in_one_thread_or_several(seed, count, reach, threaded):
    rng = np.random.default_rng(seed)
    matrix, nodes, points = scattered(rng, count, reach)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dissection, "_WORK_WORTH_THREADS", 0)
        factor = Cholesky(matrix, dissection.dissect(matrix, nodes, points), threaded)
    right = rng.standard_normal((len(nodes), 35))
    exact = spsolve(matrix.tocsc(), right).reshape(right.shape)
    assert np.allclose(factor.solve(right), exact) and np.allclose(factor.solve(right[:, 0]), exact[:, 0])


@pytest.mark.parametrize("spoilt", [-1.0, np.nan])
def test_a_matrix_that_is_not_positive_definite_is_refused(spoilt):
    matrix, nodes, points = scattered(np.random.default_rng(1), 200, 0.2)
    matrix[7, 7] = spoilt
    with pytest.raises(Singular):
        Cholesky(matrix, dissection.dissect(matrix, nodes, points))
