"""`python -m tests.support.belfry` writes the bell tower's simulated logger file."""

import numpy as np
import pandas as pd

from tests.support import climate

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    days, air = climate.weather(rng, 2)
    wall, rows = climate.in_the_wall(air, 1.0), slice(0, 24 * 540, 6)
    opening = 0.9 * np.maximum(days - days[0] - 440, 0) / 365.25  # mm
    table = {
        "air [°C]": (air + rng.normal(0, 0.2, len(air))).round(1),
        "crack-south [mm]": (0.62 - 0.006 * wall + rng.normal(0, 0.003, len(air))).round(3),
        "crack-north [mm]": (1.05 - 0.011 * wall + opening + rng.normal(0, 0.003, len(air))).round(3),
    }
    when = pd.to_datetime(days + 4 * 365 + 1, unit="D").round("h").strftime("%Y-%m-%dT%H:%MZ").rename("time")
    pd.DataFrame(table, when)[rows].to_csv("service/templates/bell-tower/logger.csv")
