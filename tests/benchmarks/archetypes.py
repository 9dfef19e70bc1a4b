"""Two archetypes of churches from their dimensions to their curves, and the cost of the published twelve."""

import os
import time

import pandas as pd

from tests.support.product import telltale

SAMPLES = 3


def run(folder):
    rows = "length,thickness,span,height,masonry\n14,1.1,6,5,rubble\n22,1.4,8,7,dressed stone\n"
    (folder / "churches.csv").write_text(rows)
    began, flags = time.perf_counter(), ("--ground", "B", "--samples", SAMPLES, "--curves", folder / "curves.csv")
    telltale("analyse", "archetypes", folder / "churches.csv", *flags, timeout=7200)
    each, curves = (time.perf_counter() - began) / (2 * SAMPLES), pd.read_csv(folder / "curves.csv")
    for masonry, own in curves.groupby("masonry"):
        spans = [
            f"{scale * own[key].min():.3g} to {scale * own[key].max():.3g}"
            for key, scale in (("yield_g", 1), ("ultimate_m", 1e3))
        ]
        yield f"{masonry}: yields at {spans[0]} g, and ends at {spans[1]} mm", len(own) == SAMPLES
    yield f"{each:.0f} s a pushover on {os.cpu_count()} cores, so {each * 12 * 38 / 3600:.1f} hours for 12 × 38", None
