import numpy as np

from twin.materials.laws import Masonry
from twin.sections.body import Body
from twin.sections.geometry import Section
from twin.sections.vault import Material, Vault

MASONRY = Masonry(3352e6, 5.01e6, 0.0028)
_WEAK = Material(Masonry(1500e6, 2e6, 0.003), 17e3)
CHAPEL = Vault(Section(8.0, 4.0, 0.6, 1.8, 5.0, backing_height=2.5, fill_height=4.8), (_WEAK, _WEAK), 14e3)


def grid_cells(columns, rows):
    corners = np.arange((columns + 1) * (rows + 1)).reshape(columns + 1, -1)[:-1, :-1]
    return corners.reshape(-1, 1) + np.array([0, rows + 1, rows + 2, 1])


def panel(width, height, columns, rows):
    grid = np.meshgrid(np.linspace(0, width, columns + 1), np.linspace(0, height, rows + 1), indexing="ij")
    return Body(np.stack(grid, axis=-1).reshape(-1, 2), grid_cells(columns, rows))
