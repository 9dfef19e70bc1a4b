"""What a running service's processes use, from Linux's /proc."""

import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import numpy as np


def processes_of(service, pattern=""):
    found = subprocess.run(["pgrep", "-s", str(service.process.pid), "-f", pattern or "."], capture_output=True)
    return list(map(int, found.stdout.split()))


def usage(pids, memory="Pss"):
    """Megabytes, open files, and seconds of CPU time. Pss counts libraries too, by a share that other programs move."""
    total = np.zeros(3)
    for folder in (Path(f"/proc/{pid}") for pid in pids):
        with suppress(OSError, TypeError):  # it has just ended
            ticks = sum(map(int, (folder / "stat").read_text().rpartition(")")[2].split()[11:13]))
            kilobytes = int(re.search(rf"{memory}:\s+(\d+)", (folder / "smaps_rollup").read_text())[1])
            total += kilobytes / 1e3, len(os.listdir(folder / "fd")), ticks / os.sysconf("SC_CLK_TCK")
    return total
