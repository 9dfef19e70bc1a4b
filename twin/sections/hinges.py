"""Hinges, from the field of tensile damage in a vault."""

import numpy as np
from scipy import ndimage

HINGE_DAMAGE = 0.9


def hinge_columns(damage: np.ndarray) -> list[float]:
    """The middle column of each connected band with damage of 0.9 or more through half the thickness.

    `damage` is (columns, layers), of the vault's cells.
    """
    boxes = ndimage.find_objects(ndimage.label(damage >= HINGE_DAMAGE, np.ones((3, 3)))[0])
    return [(c.start + c.stop - 1) / 2 for c, layers in boxes if 2 * (layers.stop - layers.start) >= damage.shape[1]]
