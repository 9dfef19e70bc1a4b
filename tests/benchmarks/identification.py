"""Windows of 23 channels, 30 minutes at 25 Hz, beside pyOMA2's own SSI with its `hier_avg` clustering.

`analyse modes` takes eight of them from one file, and is timed as a whole process. pyOMA2 is timed on one window that
is already in memory, without its start.
"""

import multiprocessing
import os
import resource
import time

import numpy as np
import pandas as pd

from tests.support.product import answer
from tests.support.vibration import BASILICA_HZ, ambient, random_shapes


def window():
    return ambient(BASILICA_HZ, 0.015, random_shapes(10, 23), noise=1.0)


def telltale():
    from twin.modal.identification import identify_modes

    record, seconds = window(), []
    for _ in range(6):
        began = time.perf_counter()
        modes = identify_modes(record, 25.0).modes
        seconds.append(time.perf_counter() - began)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return np.median(seconds[1:]), [mode.frequency_hz for mode in modes], megabytes


def pyoma():
    os.environ.update(PYOMA_LOG_LEVEL="ERROR", TQDM_DISABLE="1")
    from pyoma2.algorithms import SSI
    from pyoma2.algorithms.data.run_params import Clustering
    from pyoma2.setup import SingleSetup

    setup = SingleSetup(np.array(list(window().values())).T, fs=25.0)
    ssi = SSI(name="ssi", method="cov", br=30, ordmax=80)
    setup.add_algorithms(ssi)
    ssi.add_clustering(Clustering(name="clusters", quick="hier_avg"))
    began = time.perf_counter()
    setup.run_by_name("ssi")
    ssi.run_clustering("clusters")
    return time.perf_counter() - began, ssi.result.clustering_results["clusters"].Fn.tolist()


def true_modes(found):
    return {true for true in BASILICA_HZ if any(abs(frequency / true - 1) < 0.005 for frequency in found)}


def whole_process(path):
    began = time.perf_counter()
    windows = answer("analyse", "modes", path, "--fs", 25, "--window", "30min")["windows"]
    return (time.perf_counter() - began) / len(windows)


def run(folder):
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh:
        (ours, found, megabytes), (theirs, their_found) = fresh.apply(telltale), fresh.apply(pyoma)
    yield (
        f"{ours:.2f} s against pyOMA2's {theirs:.1f} s: {theirs / ours:.0f} times faster (target 20)",
        theirs >= 20 * ours,
    )
    records = [ambient(BASILICA_HZ, 0.015, random_shapes(10, 23), noise=1.0, seed=seed) for seed in range(8)]
    table = pd.concat(map(pd.DataFrame, records))
    np.save(folder / "windows.npy", table.to_numpy())
    table.to_csv(folder / "windows.csv", index=False, float_format="%.5f")
    for name in ("windows.npy", "windows.csv"):
        seconds = whole_process(folder / name)
        yield (
            f"{name}: {seconds:.2f} s a window, {theirs / seconds:.0f} times as fast (target 30)",
            theirs >= 30 * seconds,
        )
    counts = [f"{len(true_modes(some))} true of {len(some)}" for some in (found, their_found)]
    yield f"modes: {counts[0]}; pyOMA2 {counts[1]}", true_modes(found) >= true_modes(their_found)
    yield f"{megabytes:.0f} MB at the peak (target under 500)", megabytes < 500
