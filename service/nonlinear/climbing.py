"""Ladders on Dask, or in this process. Each is kept every few rungs, so an interrupted one resumes where it stopped."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from service.nonlinear.building import build
from service.nonlinear.cases import Case
from service.results.cache import load_arrays, save_arrays
from service.system.compute import Task, each_done
from twin.solid.ladder import Climb, Course, climb_on
from twin.solid.problem import State

_SOLVES_A_TASK = 5
_MOST_KEPT = 24


def key_of(case: Case) -> str:
    return hashlib.sha256(repr(case).encode()).hexdigest()[:24]


def climb_all(cases: Sequence[Case], tell: Callable[[Case, Course], None], on_dask: bool) -> list[Climb]:
    by_key, site = {key_of(case): case for case in cases}, cases[0].site
    climbs, more = {key: _load(case) for key, case in by_key.items()}, list[Task[str]]()
    tasks = [(key, (by_key[key], last)) for key, last in climbs.items() if not (last and last.course.is_done)]
    for key, found in each_done(_climbed, tasks, site.compute.scheduler, more) if on_dask else _here(tasks, more):
        arrays = {"motion": found.state.motion, "memory": found.state.memory, "taut_at": found.taut_at}
        save_arrays(site, f"ladders/{key}", "", course=np.array(found.course.model_dump_json()), **arrays)
        climbs[key] = found
        tell(by_key[key], found.course)
        more += [] if found.course.is_done else [(key, (by_key[key], found))]
    with suppress(OSError):
        for old in sorted((site.data / "cache" / "ladders").iterdir(), key=lambda p: p.stat().st_mtime)[:-_MOST_KEPT]:
            old.unlink()
    return [climb for case in cases if (climb := climbs[key_of(case)])]


def _climbed(case: Case, last: Climb | None) -> Climb:
    return climb_on(build(case), case.site.reliability.basis, last, _SOLVES_A_TASK)


def _here(tasks: list[Task[str]], more: list[Task[str]]) -> Iterator[tuple[str, Climb]]:
    while tasks or more:
        key, arguments = (more or tasks).pop()
        yield key, _climbed(*arguments)


def _load(case: Case) -> Climb | None:
    if (kept := load_arrays(case.site, f"ladders/{key_of(case)}", "")) is None:
        return None
    return Climb(
        Course.model_validate_json(str(kept["course"])), State(kept["motion"], kept["memory"]), kept["taut_at"]
    )
