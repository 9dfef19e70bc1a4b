"""NumPy's .npy and MATLAB's .mat: bare arrays, with the samples along their longer side."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ingest.errors import suggestion
from ingest.files.reading import CHUNK_VALUES, MAX_CHANNELS, Piece, ReadJob

_RATE_NAMES = ("fs", "sample_rate", "sample_rate_hz", "sampling_rate", "samplerate", "sampling_frequency")
_TIME_NAMES = ("t", "time", "times")


def read_npy(job: ReadJob) -> Iterator[Piece]:
    array = np.load(job.source, mmap_mode="r", allow_pickle=False)
    if array.dtype.names:
        yield from _pieces(job, {name: array[name] for name in array.dtype.names}, None)
    else:
        yield from _pieces(job, {"": array}, None)


def read_mat(job: ReadJob) -> Iterator[Piece]:
    with job.source.open("rb") as file:
        hierarchical = file.read(10) == b"MATLAB 7.3"
    if hierarchical:
        import h5py

        with h5py.File(job.source, "r") as variables:
            numeric = {
                name: item
                for name, item in variables.items()
                if isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") != b"char"
            }
            yield from _mat_pieces(job, numeric)
    else:
        from scipy.io import loadmat

        yield from _mat_pieces(job, dict(_flattened(loadmat(job.source, simplify_cells=True))))


def _flattened(variables: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for name, item in variables.items():
        if isinstance(item, dict):
            yield from _flattened(item)
        elif isinstance(item, np.ndarray | int | float) and not name.startswith("__"):
            yield name, np.atleast_1d(item)


def _mat_pieces(job: ReadJob, variables: dict[str, Any]) -> Iterator[Piece]:
    """Read the longest variables of a .mat file as channels, at the rate given by `fs`, `dt` or the steps of `t`."""
    numeric = {name: item for name, item in variables.items() if item.dtype.kind in "fiu" and item.size}
    scalars = {name.lower(): float(np.ravel(item)[0]) for name, item in numeric.items() if item.size == 1}
    rate = next((scalars[name] for name in _RATE_NAMES if scalars.get(name, 0) > 0), None)
    if rate is None and scalars.get("dt", 0) > 0:
        rate = 1 / scalars["dt"]
    for name in [name for name in numeric if name in _TIME_NAMES or name.lower() == "time"]:
        steps = np.diff(np.ravel(numeric.pop(name)).astype(float))
        if len(steps) and not (steps.min() > 0 and np.ptp(steps) < 0.5 * steps.mean()):
            raise job.error(f"the times in {name!r} are not evenly spaced; save the data as CSV, with their times")
        rate = rate or (1 / float(steps.mean()) if len(steps) else None)
    if wanted := job.options.sheet:
        if wanted not in numeric:
            raise job.error(f"there is no variable {wanted!r}; {suggestion(wanted, numeric)}")
        numeric = {wanted: numeric[wanted]}
    longest = max((max(item.shape) for item in numeric.values()), default=0)
    if longest < 2:
        raise job.error("it holds no array of real numbers")
    for name, item in numeric.items():
        if 1 < max(item.shape) < longest:
            job.note(f"the shorter variable {name!r} is left out; read it with --sheet")
    yield from _pieces(job, {name: item for name, item in numeric.items() if max(item.shape) == longest}, rate)


def _pieces(job: ReadJob, arrays: dict[str, Any], rate: float | None) -> Iterator[Piece]:
    for name, array in arrays.items():
        if array.dtype.kind not in "fiu" or array.ndim not in (1, 2):
            raise job.error(f"expected real numbers as samples × channels, not {array.dtype} of shape {array.shape}")
        by_rows = array.ndim == 1 or array.shape[0] >= array.shape[1]
        length, width = max(array.shape), min(array.shape) if array.ndim == 2 else 1
        if width > MAX_CHANNELS:
            raise job.error(f"more than {MAX_CHANNELS:,} channels")
        step = CHUNK_VALUES // max(1, width)
        for first in range(0, length if width else 0, step):
            part = np.asarray(array[first : first + step] if by_rows else array[:, first : first + step].T)
            for column, values in enumerate(part.reshape(len(part), width).T, 1):
                alone = bool(name) and width == 1
                label = name if alone else f"{name or 'column'}{column}"
                yield job.evenly(label, None, values, first, rate_hz=rate, named=alone)
            job.progress(first / length)
