"""Surfaces from a survey: STL, as text or binary, and Wavefront OBJ.

meshio reads neither OBJ's relative indices, nor a text STL that an editor has saved in another encoding.
"""

import itertools
from pathlib import Path

import numpy as np

from ingest.errors import InputError
from ingest.meshes.mesh_file import checked_bytes, text_lines

MAX_TRIANGLES = 2_000_000
_STL_HEADER_BYTES = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def read_surface(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The points, and the triangles (count, 3) as their numbers."""
    content = checked_bytes(path)
    count = int.from_bytes(content[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    if count and len(content) == _STL_HEADER_BYTES + count * _STL_FACET.itemsize:
        points = np.frombuffer(content, _STL_FACET, count, _STL_HEADER_BYTES)["corners"].reshape(-1, 3).astype(float)
        triangles = np.arange(3 * count).reshape(-1, 3)
    else:
        points, triangles = _from_text(path)
    if not 0 < len(triangles) <= MAX_TRIANGLES:
        raise InputError(
            f"{path}: it has {len(triangles):,} triangles; give a whole STL or OBJ file of up to {MAX_TRIANGLES:,}"
        )
    if not (np.abs(points).max() < 1e12 and triangles.min() >= 0 and triangles.max() < len(points)):
        raise InputError(f"{path}: a face uses a point that is missing, or is not a possible one; is it cut off?")
    return points, triangles


def _from_text(path: Path) -> tuple[np.ndarray, np.ndarray]:
    points: list[tuple[float, float, float]] = []
    triangles: list[tuple[int, int, int]] = []
    for number, line in enumerate(text_lines(path), 1):
        word, *fields = line.partition("#")[0].lower().split() or [""]
        try:
            if word in ("v", "vertex"):
                points.append((float(fields[0]), float(fields[1]), float(fields[2])))
            elif word in ("f", "endloop"):
                given = [int(field.partition("/")[0]) for field in fields] if word == "f" else [-3, -2, -1]
                first, *rest = (n - 1 if n > 0 else len(points) + n for n in given)
                triangles += [(first, *pair) for pair in itertools.pairwise(rest)]
        except (ValueError, IndexError):
            raise InputError(f"{path}, line {number}: {line.strip()[:60]!r} is not a point or a face") from None
    return np.array(points or [(0.0, 0.0, 0.0)]), np.array(triangles, dtype=float).clip(-1, 1e12).astype(int)
