"""The hot loop, compiled: forces and stiffness of a block of cells, in Green's strain."""

import math

import numpy as np
from numba import njit

from twin.solid import materials as m
from twin.solid import stress as law
from twin.solid.principal import Axes, Tensor, Triple, compiled, composed, dot, mixed, principal

_UNIT = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
_YIELDED = 0.9  # the share of its stiffness along the flow that a yielding point is taken to have lost


@compiled
def _is_elastic(s: Tensor, tension: float, compression: float) -> bool:
    """A quick and cautious test: no principal stress exceeds `tension`, and von Mises's is below `compression`."""
    a, b, c = tension - s[0], tension - s[1], tension - s[2]
    if (
        a <= 0
        or a * b <= s[3] ** 2
        or a * b * c - 2 * s[3] * s[4] * s[5] <= a * s[4] ** 2 + b * s[5] ** 2 + c * s[3] ** 2
    ):
        return False
    return ((a - b) ** 2 + (b - c) ** 2 + (a - c) ** 2) / 2 + 3 * (s[3] ** 2 + s[4] ** 2 + s[5] ** 2) < compression**2


@compiled
def _band(memory: np.ndarray, point: int, crack: int, edges: Axes, axes: Axes) -> float:
    """A crack keeps the band with which it opened."""
    known = memory[point, law.CRACK_BAND + crack]
    return known if known else law.extent(edges, axes[crack])


@compiled
def _respond(
    laws: np.ndarray, zone: int, strain: Triple, axes: Axes, edges: Axes, sound: float, memory: np.ndarray, point: int
) -> tuple[Triple, Triple, Triple, float]:
    """Update a point's memory. Returns its stresses, plastic step, cracks, and the share that is not crushed."""
    plastic, cracks, kept, kind = (0.0, 0.0, 0.0), law.NO_CRACKS, 1.0, laws[zone, 0, m.KIND]
    if kind == m.DRUCKER_PRAGER:
        plastic = law.yielding(laws, zone, strain)
    elif kind == m.MASONRY:
        plastic = law.crushing(laws, zone, strain, memory[point, law.HARDENING], memory[point, law.CRACKED])
    strain = mixed(1.0, strain, -1.0, plastic)
    if plastic[0] != 0:
        step = composed(plastic, axes)
        for n in range(6):
            memory[point, n] += step[n]
        memory[point, law.HARDENING] -= min(plastic[2], 0.0)
    if kind == m.MASONRY:
        if memory[point, law.HARDENING] > laws[zone, m.HARDENING_STRAIN, laws.shape[2] - 1]:
            if memory[point, law.CRUSH_BAND] == 0:
                memory[point, law.CRUSH_BAND] = law.extent(edges, axes[2])
            kept = 1 - law.crushed(laws, zone, memory[point, law.HARDENING], memory[point, law.CRUSH_BAND])
        bands = (
            _band(memory, point, 0, edges, axes),
            _band(memory, point, 1, edges, axes),
            _band(memory, point, 2, edges, axes),
        )
        opened = memory[point, law.OPENED], memory[point, law.OPENED + 1], memory[point, law.OPENED + 2]
        opened, cracks, damage = law.cracking(laws, zone, strain, opened, bands, sound)
        for n in range(3):
            if cracks[n] > 0:
                memory[point, law.OPENED + n], memory[point, law.CRACK_BAND + n] = opened[n], bands[n]
        memory[point, law.CRACKED], memory[point, law.CRUSHED] = damage, 1 - kept
    stress = law.relieved(strain, laws[zone, 0, m.YOUNG], laws[zone, 0, m.POISSON], cracks)[0]
    return mixed(kept, stress, 0.0, stress), plastic, cracks, kept


@compiled
def _row(array: np.ndarray, cell: int, number: int) -> Triple:
    return array[cell, number, 0], array[cell, number, 1], array[cell, number, 2]


@compiled
def _gradient(gradients: np.ndarray, point: int, node: int, axis: int) -> Triple:
    return gradients[point, node, axis, 0], gradients[point, node, axis, 1], gradients[point, node, axis, 2]


@compiled
def _times(rows: Axes, vector: Triple) -> Triple:
    return dot(rows[0], vector), dot(rows[1], vector), dot(rows[2], vector)


@compiled
def _each(a: Triple, b: Triple) -> Triple:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@compiled
def _transposed(rows: Axes) -> Axes:
    x, y, z = rows
    return (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])


@compiled
def _turning(stress: Triple, strain: Triple, own: Triple, a: int, b: int, least: float, most: float) -> float:
    """The shear stiffness with which two principal axes turn."""
    apart = strain[a] - strain[b]
    return min(max((stress[a] - stress[b]) / (2 * apart + 1e-20), min(own[a], own[b]) / 2, least), most)


@compiled
def _stiffen(
    young: float,
    poisson: float,
    strain: Triple,
    plastic: Triple,
    cracks: Triple,
    near: float,
    axes: Axes,
    stretch: Axes,
    gradients: np.ndarray,
    point: int,
    first: int,
    straining: np.ndarray,
    stressing: np.ndarray,
) -> None:
    """Fill a point's six rows of B and of D B, in principal axes. D only steers the search, and is kept positive.

    A crack whose strain is under `near` counts as closed, since the next step may well close it.
    """
    elastic = mixed(1.0, strain, -1.0, plastic)
    stress, own = law.relieved(elastic, young, poisson, cracks)
    gaps = _each(cracks, mixed(1 / young, stress, 0.0, stress))
    own = (
        young / (1 + poisson + min(cracks[0], (max(gaps[0], 0.0) / near) ** 2)),
        young / (1 + poisson + min(cracks[1], (max(gaps[1], 0.0) / near) ** 2)),
        young / (1 + poisson + min(cracks[2], (max(gaps[2], 0.0) / near) ** 2)),
    )
    coupling, shear = poisson / (young - poisson * (own[0] + own[1] + own[2])), young / (2 + 2 * poisson)
    along = mixed(1.0, _each(own, plastic), coupling * dot(own, plastic), own)
    lost = _YIELDED / (dot(along, plastic) + 1e-100)
    turning = (
        _turning(stress, strain, own, 0, 1, 1e-6 * shear, shear),
        _turning(stress, strain, own, 1, 2, 1e-6 * shear, shear),
        _turning(stress, strain, own, 0, 2, 1e-6 * shear, shear),
    )
    for i in range(3):
        f = _times(axes, stretch[i])
        for a in range(gradients.shape[1]):
            g = _times(axes, _gradient(gradients, point, a, i))
            normal = _each(f, g)
            slip = f[0] * g[1] + f[1] * g[0], f[1] * g[2] + f[2] * g[1], f[0] * g[2] + f[2] * g[0]
            pressed = mixed(coupling * dot(own, normal), own, -lost * dot(along, normal), along)
            for k in range(3):
                straining[3 * a + i, first + k], straining[3 * a + i, first + 3 + k] = normal[k], slip[k]
                stressing[3 * a + i, first + k] = own[k] * normal[k] + pressed[k]
                stressing[3 * a + i, first + 3 + k] = turning[k] * slip[k]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def evaluate(
    motion: np.ndarray,
    nodes: np.ndarray,
    frames: np.ndarray,
    edges: np.ndarray,
    gradients: np.ndarray,
    volumes: np.ndarray,
    zones: np.ndarray,
    sound: np.ndarray,
    slots: np.ndarray,
    laws: np.ndarray,
    large: float,
    near: float,
    memory: np.ndarray,
    forces: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """Adds to `forces`, and to the stiffness's `blocks` unless that is empty. Updates `memory` in place.

    The arrays are those of a `Block`. `large` is 1 for equilibrium in the displaced geometry, and otherwise 0.
    """
    count, points, nil = nodes.shape[1], volumes.shape[1], (0.0, 0.0, 0.0)
    moved, pushed, local = np.empty((count, 3)), np.empty((count, 3)), np.empty((3 * count, 3 * count))
    straining, stressing = np.empty((3 * count, 6 * points)), np.empty((3 * count, 6 * points))
    for cell in range(len(nodes)):
        zone = zones[cell]
        young, poisson = laws[zone, 0, m.YOUNG], laws[zone, 0, m.POISSON]
        twice_shear, lame = young / (1 + poisson), young * poisson / ((1 + poisson) * (1 - 2 * poisson))
        sides = _row(edges, cell, 0), _row(edges, cell, 1), _row(edges, cell, 2)
        frame = _row(frames, cell, 0), _row(frames, cell, 1), _row(frames, cell, 2)
        tension, compression = 1e20, 1e20
        if laws[zone, 0, m.KIND] != m.ELASTIC:
            widest = math.sqrt(3 * (dot(sides[0], sides[0]) + dot(sides[1], sides[1]) + dot(sides[2], sides[2])))
            tension = sound[cell] * law.weakening(laws, zone, widest) * laws[zone, m.CRACK_STRESS, 0]
            compression = 0.9 * laws[zone, m.HARDENING_STRESS, 0]
        for a in range(count):
            node = np.uint64(nodes[cell, a])
            moved[a, 0], moved[a, 1], moved[a, 2] = _times(frame, (motion[node, 0], motion[node, 1], motion[node, 2]))
            pushed[a, 0], pushed[a, 1], pushed[a, 2] = nil
        for p in range(points):
            point, u, v, w = np.uint64(cell * points + p), nil, nil, nil
            for a in range(count):
                u = mixed(1.0, u, moved[a, 0], _gradient(gradients, point, a, 0))
                v = mixed(1.0, v, moved[a, 1], _gradient(gradients, point, a, 1))
                w = mixed(1.0, w, moved[a, 2], _gradient(gradients, point, a, 2))
            x, y, z = _transposed((u, v, w))
            e = (
                x[0] + large * dot(x, x) / 2 - memory[point, 0],
                y[1] + large * dot(y, y) / 2 - memory[point, 1],
                z[2] + large * dot(z, z) / 2 - memory[point, 2],
                (x[1] + y[0] + large * dot(x, y)) / 2 - memory[point, 3],
                (y[2] + z[1] + large * dot(y, z)) / 2 - memory[point, 4],
                (x[2] + z[0] + large * dot(x, z)) / 2 - memory[point, 5],
            )
            swelling, t = lame * (e[0] + e[1] + e[2]), twice_shear
            s = (t * e[0] + swelling, t * e[1] + swelling, t * e[2] + swelling, t * e[3], t * e[4], t * e[5])
            strain, plastic, cracks, kept, axes = nil, nil, nil, 1.0, _UNIT
            worn = memory[point, law.CRACK_BAND] + memory[point, law.HARDENING] > 0
            if worn or not _is_elastic(s, tension, compression):
                strain, axes = principal(e)
                stress, plastic, cracks, kept = _respond(laws, zone, strain, axes, sides, sound[cell], memory, point)
                s = composed(stress, axes)
            stretch = mixed(1.0, _UNIT[0], large, u), mixed(1.0, _UNIT[1], large, v), mixed(1.0, _UNIT[2], large, w)
            rows, volume = ((s[0], s[3], s[5]), (s[3], s[1], s[4]), (s[5], s[4], s[2])), volumes[cell, p]
            u, v, w = _times(rows, stretch[0]), _times(rows, stretch[1]), _times(rows, stretch[2])
            for a in range(count):
                pushed[a, 0] += volume * dot(u, _gradient(gradients, point, a, 0))
                pushed[a, 1] += volume * dot(v, _gradient(gradients, point, a, 1))
                pushed[a, 2] += volume * dot(w, _gradient(gradients, point, a, 2))
            if blocks.size:
                left = volume * young * max(kept, 1e-3)
                _stiffen(
                    left, poisson, strain, plastic, cracks, near, axes, stretch, gradients, point, 6 * p, straining,
                    stressing,
                )  # fmt: skip
        back = _transposed(frame)
        for a in range(count):
            node, force = np.uint64(nodes[cell, a]), _times(back, (pushed[a, 0], pushed[a, 1], pushed[a, 2]))
            for i in range(3):
                forces[node, i] += force[i]
        if blocks.size:
            np.dot(straining, stressing.T, local)
            _scatter(local, back, slots, cell, blocks)


@compiled
def _scatter(local: np.ndarray, back: Axes, slots: np.ndarray, cell: int, blocks: np.ndarray) -> None:
    """Turn a cell's stiffness from its own axes, and add it to the blocks."""
    for a in range(slots.shape[1]):
        for b in range(slots.shape[1]):
            row, column, slot = 3 * a, 3 * b, np.uint64(slots[cell, a, b])
            x = _times(back, (local[row, column], local[row, column + 1], local[row, column + 2]))
            y = _times(back, (local[row + 1, column], local[row + 1, column + 1], local[row + 1, column + 2]))
            z = _times(back, (local[row + 2, column], local[row + 2, column + 1], local[row + 2, column + 2]))
            half = _transposed((x, y, z))
            for i in range(3):
                turned = _times(half, back[i])
                for j in range(3):
                    blocks[slot, i, j] += turned[j]
