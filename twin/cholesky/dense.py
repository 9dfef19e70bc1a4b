"""SciPy's own LAPACK, called in place on part of an array, and without holding Python's lock."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np


def eliminate(panel: np.ndarray, rest: np.ndarray) -> bool:
    """Factorise a front's own unknowns, and update the `rest` of it. False if it is not positive definite."""
    own, size = (ctypes.byref(ctypes.c_int(count)) for count in panel.shape)
    others, failure = ctypes.byref(ctypes.c_int(len(rest))), ctypes.c_int()
    plus, minus = ctypes.byref(ctypes.c_double(1)), ctypes.byref(ctypes.c_double(-1))
    corner = panel.ctypes.data
    below = corner + panel.itemsize * len(panel)
    _routine("dpotrf", 5)(b"L", own, corner, size, ctypes.byref(failure))
    if len(rest) and not failure.value:
        _routine("dtrsm", 11)(b"R", b"L", b"T", b"N", others, own, plus, corner, size, below, size)
        _routine("dsyrk", 10)(b"L", b"N", others, own, minus, below, size, plus, rest.ctypes.data, others)
    return not failure.value and bool(np.isfinite(panel[-1, len(panel) - 1]))


@cache
def _routine(name: str, arguments: int) -> Callable[..., None]:
    from numba.extending import get_cython_function_address

    module = "scipy.linalg.cython_lapack" if name == "dpotrf" else "scipy.linalg.cython_blas"
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(get_cython_function_address(module, name))
