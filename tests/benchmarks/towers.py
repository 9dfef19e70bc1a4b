"""`init --tower` on the real rectangular towers whose height, width, depth, wall and first frequency are published.

The wall is the mean of the least and the greatest, and an adjoining building holds a tower up to its free height. The
priors were chosen on the towers with an id of 1 modulo 4, so the others are reported apart. Calibration is given the
frequency alone, without its order.
"""

import multiprocessing
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from service.model.calibration import Evidence, run_update
from service.model.structure import build_structure
from service.site.buildings import tower_tables
from service.site.drafting import draft_site
from service.site.loading import load_site
from tests.support import shared
from twin.fem.reduced import modal_basis, project
from twin.updating.likelihood import MeasuredMode


def towers():
    table = pd.read_csv(shared.folder("field") / "towers" / "towers.csv")
    table["wall"] = table[["least_wall_m", "greatest_wall_m"]].mean(axis=1)
    table["held"] = ((table.height_m - table.free_height_m) * (table.relation == "bounded")).fillna(0)
    numbers = ["height_m", "width_m", "depth_m", "wall", "first_frequency_hz"]
    return table[table["shape"].isin(["SQ", "REC"])].dropna(subset=numbers).to_dict("records")


def site_of(folder, tower):
    height, width, depth = (tower[key] for key in ("height_m", "width_m", "depth_m"))
    tables = tower_tables(height, width, depth, min(tower["wall"], width / 2, depth / 2), tower["held"])
    draft_site(folder / str(tower["id"]), building=tables)
    return load_site(folder / str(tower["id"]))


def one_tower(folder, tower):
    site, measured = site_of(folder, tower), tower["first_frequency_hz"]
    structure, spreads = build_structure(site), np.array([one.spread for one in site.model.parameters])
    model = project(structure, modal_basis(structure, np.ones(len(spreads)), 4))
    draws = np.exp(np.random.default_rng(0).standard_normal((1000, len(spreads))) * spreads)
    low, median, high = np.quantile(
        [model.solve(one, 1)[0][0] ** 0.5 / (2 * np.pi) for one in draws], [0.05, 0.5, 0.95]
    )
    with site.open_store() as store:
        update = run_update(site, store, Evidence([MeasuredMode(measured)], "the table"))
    first = update.modes[0].model_mode <= 1 + (abs(tower["width_m"] / tower["depth_m"] - 1) < 0.02)  # twins if square
    return tower["id"], low <= measured <= high, abs(median / measured - 1), high / low, update.usable and first


def run(folder):
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        found = np.array(pool.map(partial(one_tower, folder), towers(), 1))
    for label, rows in (("all", found), ("not used for the priors", found[found[:, 0] % 4 != 1])):
        count, (inside, calibrated) = len(rows), rows[:, [1, 4]].sum(axis=0).astype(int)
        yield (
            f"{label}: the prior's 90 % interval holds {inside} of {count} (target 80 %), and spans a factor of "
            f"{np.median(rows[:, 3]):.1f}; its median is {np.median(rows[:, 2]):.0%} off (a regression: 23 %)",
            binomtest(inside, count, 0.8, "less").pvalue >= 0.01,
        )
        met = binomtest(calibrated, count, 0.9, "less").pvalue >= 0.01
        yield f"{label}: calibration is usable, on the first mode, for {calibrated} of {count} (target 90 %)", met
    yield f"not calibrated: {found[found[:, 4] == 0, 0].astype(int).tolist()}", None
