"""Pushovers of a site's sections and regions. Each is kept as it ends, so an interrupted study resumes."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from service.results.cache import load_arrays, save_arrays
from service.site.schema import Site
from service.system.compute import each_done
from twin.seismic.pushover import Capacity, Failure, Outcome, try_pushover

Case = TypeVar("Case")
_MOST_KEPT = 20_000


def push_all(
    site: Site,
    cases: Sequence[Case],
    advance: Callable[[], None] = lambda: None,
    on_dask: bool = False,
    push: Callable[[Any], Outcome] = try_pushover,
) -> list[Outcome]:
    """A case is known again by its `repr`."""
    names = [f"pushovers/{hashlib.sha256(repr(case).encode()).hexdigest()[:24]}" for case in cases]
    found = {name: outcome for name in names if (outcome := _load(site, name))}
    tasks = {name: (case,) for name, case in zip(names, cases, strict=True) if name not in found}
    for _ in range(len(names) - len(tasks)):
        advance()
    for name, outcome in each_done(push, tasks.items(), site.compute.scheduler) if on_dask else _here(push, tasks):
        found[name] = outcome
        fields = {"failure": outcome.value} if isinstance(outcome, Failure) else vars(outcome)
        save_arrays(site, name, "", **{key: np.array(value) for key, value in fields.items()})
        advance()
    with suppress(OSError):
        kept = sorted((site.data / "cache" / "pushovers").iterdir(), key=lambda path: path.stat().st_mtime)
        for old in kept[:-_MOST_KEPT]:
            old.unlink()
    return [found[name] for name in names]


def _here(push: Callable[[Case], Outcome], tasks: dict[str, tuple[Case]]) -> Iterator[tuple[str, Outcome]]:
    """Run the pushovers in threads, as the process of a job may start no others."""
    with ThreadPoolExecutor(2) as threads:
        yield from zip(tasks, threads.map(push, [case for (case,) in tasks.values()]), strict=True)


def _load(site: Site, name: str) -> Outcome | None:
    if (stored := load_arrays(site, name, "")) is None:
        return None
    if "failure" in stored:
        return Failure(str(stored["failure"]))
    return Capacity(stored["displacements"], stored["accelerations"], str(stored["mechanism"]))
