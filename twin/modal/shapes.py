"""Comparing and normalising mode shapes."""

import numpy as np


def mac(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Modal assurance criterion |aᴴb|² / (aᴴa bᴴb) between each row of `first` and each row of `second`."""
    lengths = np.outer((np.abs(first) ** 2).sum(axis=1), (np.abs(second) ** 2).sum(axis=1))
    return np.abs(first.conj() @ second.T) ** 2 / np.maximum(lengths, np.finfo(float).tiny)


def common_real_shape(shapes: np.ndarray) -> np.ndarray:
    """The real shape with the highest mean MAC to the rows, which may be complex. Its largest entry is +1."""
    unit = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    shape = np.linalg.eigh((unit.conj().T @ unit).real)[1][:, -1]
    return shape / shape[np.abs(shape).argmax()]
