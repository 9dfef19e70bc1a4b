"""A wall between two stiff beams, as in a laboratory's shear test. The upper beam moves without turning."""

import numpy as np

from tests.support.sections import grid_cells
from twin.sections.body import Body, Springs, cell_laws
from twin.sections.equilibrium import Problem
from twin.seismic.pushover import push


def sheared(law, length, height, thickness, stress, unit_weight, size):
    """Displacements in m, and forces in N. `stress` is the vertical one at the foot."""
    columns, rows = round(length / size), round(height / size)
    grid = np.meshgrid(np.linspace(0, length, columns + 1), np.linspace(0, height, rows + 1), indexing="ij")
    nodes = np.arange((columns + 1) * (rows + 1)).reshape(columns + 1, -1)
    foot, top = nodes[:, 0], nodes[:, -1]
    body = Body(np.stack(grid, axis=-1).reshape(-1, 2), grid_cells(columns, rows), np.stack([top[1:], top[:-1]], 1))
    stiff = 1e5 * law.young
    springs = Springs.of(body.unknown[foot], stiff) + Springs.of(body.unknown[top[1:]], stiff, body.unknown[top[:-1]])
    load, pattern = body.body_load(np.full(len(body.quads), -unit_weight), 1), np.zeros(body.size)
    load[body.unknown[top, 1]] -= (stress - unit_weight * height) * length / len(top)
    pattern[body.unknown[top, 0]] = stress * length / len(top)
    laws = cell_laws([law], np.zeros(len(body.quads)), np.full((len(body.quads), 2), size), "fracture-energy")
    pushed = push(Problem(body, laws, springs, load), pattern, height, height / 50, leaning=False)
    return pushed.displacements, pushed.factors * stress * length * thickness
