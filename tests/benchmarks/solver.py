"""Whole processes on the St Peter's template, meshed finely: ten modes beside CalculiX, and a calibration."""

import os
import re
import subprocess
import time

import numpy as np
import orjson

from service.model.structure import model_of
from service.site.drafting import draft_site
from service.site.loading import load_site
from service.site.solids import solids_of
from tests.support.product import COMMAND
from twin.fem.grid import grid_mesh


def whole_process(command, folder):
    """Its output, seconds and gigabytes."""
    began, threads = time.perf_counter(), {"OMP_NUM_THREADS": str(os.cpu_count())} if command[0] == "ccx" else {}
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, env=os.environ | threads) as process:
        printed, (_, status, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    assert not status, command
    return printed, time.perf_counter() - began, usage.ru_maxrss / 1e6


def write_deck(folder, size):
    """The cells that are mostly masonry, as CalculiX's hexahedra with incompatible modes."""
    model = model_of(load_site(folder))
    mesh = grid_mesh(solids_of(model), size, len(model.zones))
    used, cells = np.unique(
        np.vstack([c.nodes[c.zone_share.sum(axis=1) > 0.2] for c in mesh.blocks]), return_inverse=True
    )
    points = mesh.points[used]
    lines = ["*NODE", *(f"{n},{x:.6f},{y:.6f},{z:.6f}" for n, (x, y, z) in enumerate(points, 1))]
    lines += ["*ELEMENT,TYPE=C3D8I,ELSET=ALL", *(",".join(map(str, [n, *row + 1])) for n, row in enumerate(cells, 1))]
    lines += ["*NSET,NSET=BASE", *(f"{n + 1}," for n in np.flatnonzero(points[:, 2] <= 0))]
    lines += ["*MATERIAL,NAME=M", "*ELASTIC", "3.352e9,0.2", "*DENSITY", "1685", "*SOLID SECTION,ELSET=ALL,MATERIAL=M"]
    (folder / "mesh.inp").write_text(
        "\n".join([*lines, "*BOUNDARY", "BASE,1,3", "*STEP", "*FREQUENCY", "10", "*END STEP", ""])
    )


def run(folder):
    draft_site(folder, "st-peters")
    write_deck(folder, 1.8)
    flags = "--young", "3.352e9", "--density", "1685", "--fix", "BASE", "--json"
    printed, ours, memory = whole_process([*COMMAND, "analyse", "eigen", "mesh.inp", *flags], folder)
    found, (_, theirs, their_memory) = orjson.loads(printed), whole_process(["ccx", "mesh"], folder)
    rows = re.findall(r"(?m)^\s+\d+(?:\s+\S+E\S+){2}\s+(\S+E\S+)\s+\S+E\S+\s*$", (folder / "mesh.dat").read_text())
    apart = np.abs(np.array(found["frequencies_hz"]) / np.array(rows[:10], dtype=float) - 1).max()
    yield (
        f"ten modes of {found['unknowns']:,} unknowns: {ours:.1f} s and {memory:.1f} GB, against CalculiX's "
        f"{theirs:.0f} s and {their_memory:.1f} GB: {theirs / ours:.1f} times as fast (target 2), "
        f"and at most {apart:.2%} apart",
        theirs / ours >= 2 and apart < 0.01,
    )
    text = (folder / "site.toml").read_text().replace("element_size_m = 3.0", "element_size_m = 1.0")
    (folder / "site.toml").write_text(text)
    model = model_of(load_site(folder))
    unknowns = 3 * len(grid_mesh(solids_of(model), 1.0, len(model.zones)).points)
    printed, seconds, memory = whole_process([*COMMAND, "update", ".", "--json"], folder)
    yield (
        f"{unknowns:,} unknowns are meshed, reduced and calibrated in {seconds / 60:.1f} minutes and {memory:.1f} GB "
        "(target 15 and 12)",
        orjson.loads(printed)["usable"] and seconds < 900 and memory < 12,
    )
