"""The tables of `analyse drucker-prager` and `analyse leaves`."""

import numpy as np

from ingest.files.records import Records
from twin.solid.calibrating import DILATION_SHARE
from twin.solid.materials import DruckerPrager

_STRAINS = {"strain": 1.0, "strain_percent": 1e-2, "strain_mm_m": 1e-3, "microstrain": 1e-6}
_LEAST_POINTS, _MOST_LEAVES = 6, 12
_LEAF = {"thickness_m": (0.01, 20), "young_mpa": (10, 3e5), "cohesion_mpa": (1e-3, 100), "friction_deg": (1, 65)}


def read_curve(table: Records) -> tuple[np.ndarray, np.ndarray]:
    """Strains and stresses in Pa, up to the peak and without the loops of unloading. Compression has either sign."""
    key = next((key for key in _STRAINS if table.find(key)), "strain")
    strains, stresses = (own * np.sign(np.median(own)) for own in (table.required(key), table.required("stress_mpa")))
    strains, last = strains * _STRAINS[key], int(np.flatnonzero(stresses >= 0.98 * stresses.max())[-1])
    rising = (
        (strains >= np.maximum.accumulate(strains)) & (strains > 0) & (stresses > 0) & (np.arange(len(strains)) <= last)
    )
    if rising.sum() < _LEAST_POINTS:
        raise table.job.error(f"it needs {_LEAST_POINTS} points or more up to its peak")
    if not (1e-4 <= strains[rising].max() <= 0.1 and 0.02 <= stresses.max() <= 500):
        raise table.job.error(
            f"no masonry peaks at {stresses.max():.3g} MPa and a strain of {strains[rising].max():.3g}; "
            f"check the units, and name the strain's column one of {', '.join(_STRAINS)}"
        )
    return strains[rising], 1e6 * stresses[rising]


def read_leaves(table: Records) -> list[tuple[DruckerPrager, float]]:
    if not 0 < len(table.lines) <= _MOST_LEAVES:
        raise table.job.error(f"give a row for each leaf, and {_MOST_LEAVES} at most")
    given = {key: table.required(key) for key in _LEAF}
    dilations = table.numbers("dilation_deg")
    given["poisson"] = np.nan_to_num(table.numbers("poisson", "poisson_ratio"), nan=0.2)
    given["dilation_deg"] = np.where(np.isnan(dilations), DILATION_SHARE * given["friction_deg"], dilations)
    for key, (low, high) in (_LEAF | {"poisson": (0, 0.45), "dilation_deg": (0, 65)}).items():
        for row in np.flatnonzero((given[key] < low) | (given[key] > high)):
            raise table.job.error(f"{key} lies from {low:g} to {high:g}; check the unit", table.lines[row])
    return [
        (DruckerPrager(1e6 * young, poisson, 1e6 * cohesion, friction, min(dilation, friction)), thickness)
        for thickness, young, cohesion, friction, poisson, dilation in np.array(list(given.values())).T.tolist()
    ]
