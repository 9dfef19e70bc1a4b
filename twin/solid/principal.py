"""Principal values and directions of a symmetric tensor (xx, yy, zz, xy, yz, xz), compiled."""

import math

from numba import njit

Triple = tuple[float, float, float]
Tensor = tuple[float, float, float, float, float, float]
Axes = tuple[Triple, Triple, Triple]
# These functions allocate nothing, so they are spared the counting of references to their arrays.
compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy", _nrt=False, forceinline=True)


@compiled
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def mixed(p: float, a: Triple, q: float, b: Triple) -> Triple:
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@compiled
def _cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled
def principal(t: Tensor) -> tuple[Triple, Axes]:
    """The values fall. The most distinct one is found first, which is stable (Scherzinger and Dohrmann 2008)."""
    mean = (t[0] + t[1] + t[2]) / 3
    x, y, z = (t[0] - mean, t[3], t[5]), (t[3], t[1] - mean, t[4]), (t[5], t[4], t[2] - mean)
    size = math.sqrt((dot(x, x) + dot(y, y) + dot(z, z)) / 6)
    if size <= 1e-30 + 1e-10 * abs(mean):
        return (mean, mean, mean), ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    lode = dot(x, _cross(y, z)) / (2 * size**3)
    apart = math.copysign(2 * size * math.cos(math.acos(min(abs(lode), 1.0)) / 3), lode)
    a, b, c = (x[0] - apart, x[1], x[2]), (y[0], y[1] - apart, y[2]), (z[0], z[1], z[2] - apart)
    own = _cross(a, b)
    for other in (_cross(b, c), _cross(c, a)):
        if dot(other, other) > dot(own, own):
            own = other
    own = mixed(1 / math.sqrt(dot(own, own)), own, 0.0, own)
    u = (own[1], -own[0], 0.0) if abs(own[2]) < 0.7 else (0.0, own[2], -own[1])
    u = mixed(1 / math.sqrt(dot(u, u)), u, 0.0, u)
    v, along = _cross(own, u), (dot(x, u), dot(y, u), dot(z, u))
    half, shear = dot(along, u) + apart / 2, dot(along, v)
    radius = math.sqrt(half**2 + shear**2)
    p, q = (half + radius + 1e-40, shear) if half >= 0 else (shear, radius - half)
    scale = 1 / math.sqrt(p * p + q * q)
    first, second = mixed(p * scale, u, q * scale, v), mixed(-q * scale, u, p * scale, v)
    middle = mean - apart / 2
    if apart > 0:
        return (mean + apart, middle + radius, middle - radius), (own, first, second)
    return (middle + radius, middle - radius, mean + apart), (first, second, own)


@compiled
def composed(values: Triple, axes: Axes) -> Tensor:
    x, y, z = (
        (axes[0][0], axes[1][0], axes[2][0]),
        (axes[0][1], axes[1][1], axes[2][1]),
        (axes[0][2], axes[1][2], axes[2][2]),
    )
    a, b, c = (
        (values[0] * x[0], values[1] * x[1], values[2] * x[2]),
        (values[0] * y[0], values[1] * y[1], values[2] * y[2]),
        (values[0] * z[0], values[1] * z[1], values[2] * z[2]),
    )
    return dot(a, x), dot(b, y), dot(c, z), dot(a, y), dot(b, z), dot(a, z)
