"""What runs: command line, site file, jobs, alarms and pages. Nothing here is a public Python interface."""

import os

# Set before NumPy and SciPy load. The matrices are small and the jobs run side by side, so threads only fight.
for _library in ("OPENBLAS", "MKL", "OMP"):
    os.environ.setdefault(f"{_library}_NUM_THREADS", "1")

__all__: list[str] = []
