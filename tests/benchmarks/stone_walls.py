"""The peak shear of 93 tested stone walls (Vanin et al. 2017), from their sizes, loads, E and f_c alone.

The rules for what the tests do not give were fixed on the odd ids, and the even ones are the check.
"""

import multiprocessing

import numpy as np
import pandas as pd

from tests.support import shared
from tests.support.solids import shear_wall
from twin.errors import ModelError, NotConverged
from twin.materials.laws import Masonry

TENSILE_SHARE, MOST_TENSION_MPA, FRACTURE_ENERGY = 0.02, 0.1, 50.0  # the share and the N/m of Del Carlo et al.


def walls():
    return pd.read_csv(shared.folder("field") / "stone_walls" / "tests.csv").to_dict("records")


def ratio(wall):
    """Test over prediction."""
    strength, young = (
        wall["compressive_strength_mpa"],
        np.nanmin([wall["young_mpa"], wall["young_under_precompression_mpa"]]),
    )
    share = min(TENSILE_SHARE, MOST_TENSION_MPA / strength)
    law = Masonry(young * 1e6, strength * 1e6, 1.5 * strength / young, share, FRACTURE_ENERGY)
    sizes = (wall[key] / 1e3 for key in ("height_mm", "length_mm", "thickness_mm"))
    try:
        peak = shear_wall(*sizes, wall["shear_span_over_height"], wall["axial_stress_mpa"] * 1e6, law)
    except (NotConverged, ModelError):
        return np.nan
    return np.nanmean(np.abs([wall["peak_plus_kn"], wall["peak_minus_kn"]])) * 1e3 / peak


def run(_):
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        ratios = np.array(pool.map(ratio, walls(), 1))
    for label, rest in (("odd", 1), ("even", 0)):
        own = ratios[[wall["id"] % 2 == rest for wall in walls()]]
        mean, scatter = np.nanmean(own), np.nanstd(own, ddof=1) / np.nanmean(own)
        yield (
            f"{label} ids: test over prediction has a mean of {mean:.2f} (target 0.85 to 1.2) and a coefficient of "
            f"variation of {scatter:.2f} (target 0.3); {np.isnan(own).sum()} of {len(own)} have no result",
            None if rest else 0.85 <= mean <= 1.2 and scatter < 0.3,
        )
