"""Fits that were made before on the same data. A review repeats the last one's, but for those of the newest days."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def digest(*inputs: object) -> bytes:
    summed = hashlib.sha1(usedforsecurity=False)
    for one in inputs:
        summed.update(np.ascontiguousarray(one).data if isinstance(one, np.ndarray) else repr(one).encode())
        summed.update(b"|")
    return summed.digest()


class Recall:
    """The results most recently used in this process."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._known: OrderedDict[bytes, Any] = OrderedDict()

    def __call__(self, key: bytes, compute: Callable[[], T]) -> T:
        found: T = self._known.pop(key) if key in self._known else compute()
        self._known[key] = found
        if len(self._known) > self._size:
            self._known.popitem(last=False)
        return found
