"""A structure from the matrices of another solver."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from twin.cholesky.factor import Cholesky, Singular
from twin.errors import ModelError
from twin.fem.structure import Probe, Structure, check_size

_REACH_M = 3.0


def from_matrices(
    stiffnesses: Mapping[str, sparse.csr_array],
    mass: sparse.csr_array,
    positions: np.ndarray,
    axes: np.ndarray,
    probes: Sequence[Probe] = (),
) -> Structure:
    """Build a structure from stiffness and mass matrices, given the position and the axis of each row.

    Rows with no stiffness at all are taken as fixed.
    """
    check_size(len(axes))
    points, nodes = np.unique(positions, axis=0, return_inverse=True)
    nodes = nodes.ravel()
    reading = sparse.lil_array((len(probes), len(axes)))
    for row, probe in enumerate(probes):
        distances = np.linalg.norm(points - probe.position, axis=1)
        if distances.min() > _REACH_M:
            raise ModelError(
                f"sensor {probe.name!r} is {distances.min():.1f} m from the nearest node; check its position"
            )
        for axis, share in enumerate(probe.direction):
            if len(own := np.flatnonzero((nodes == distances.argmin()) & (axes == axis))):
                reading[row, own] = share / len(own)
    free = np.flatnonzero(sum(term.diagonal() for term in stiffnesses.values()))
    if len(free) < 12:
        raise ModelError("the matrices have fewer than 12 unknowns with any stiffness")
    structure = Structure(
        names=tuple(stiffnesses),
        stiffness_terms=tuple(term[free][:, free] for term in stiffnesses.values()),
        constant=sparse.csr_array((len(free), len(free))),
        mass=mass[free][:, free],
        points=points,
        nodes=nodes[free],
        axes=axes[free],
        probe_names=tuple(probe.name for probe in probes),
        probes=reading.tocsr()[:, free],
    )
    _require_support(structure)
    return structure


def _require_support(structure: Structure) -> None:
    """Raise ModelError if the stiffness matrix leaves a rigid-body motion or a mechanism free.

    The strain energy of such a motion is only rounding error, and inverse iteration finds it.
    """
    stiffness = structure.stiffness(np.ones(len(structure.names)))
    scale = sparse.diags_array(stiffness.diagonal() ** -0.5)
    scaled = sparse.csr_array(scale @ stiffness @ scale)
    try:
        factors = Cholesky(scaled, structure.dissection)
        motion = factors.solve(factors.solve(np.random.default_rng(0).standard_normal(scaled.shape[0])))
        stands = motion @ (scaled @ motion) > 1e-11 * (motion @ motion)
    except Singular:
        stands = False
    if not stands:
        raise ModelError("the stiffness matrices leave a part free to move; export them with the supports applied")
