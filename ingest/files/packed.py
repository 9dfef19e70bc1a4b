"""Columns of cells that stay in Arrow's memory. A wide table spends most of its time making a string of each cell."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


class PackedCells(Sequence[str]):
    def __init__(self, array: Any) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Any:
        return PackedCells(self._array[index]) if isinstance(index, slice) else self._array[index].as_py()

    def __iter__(self) -> Iterator[str]:
        return iter(self._array.to_pylist())

    def floats(self) -> np.ndarray:
        """Raises ValueError unless every cell is a bare number, with no other mark than a decimal point."""
        return np.asarray(self._array.cast("float64"))


def packed_columns(text: str, mark: str, width: int) -> list[Sequence[str]]:
    """The columns of a table whose cells follow each other, row after row, with that mark between them."""
    import pyarrow.compute  # slow to import

    cells = pyarrow.compute.split_pattern(pyarrow.array([text]), mark).values
    return [PackedCells(cells.take(np.arange(position, len(cells), width))) for position in range(width)]
