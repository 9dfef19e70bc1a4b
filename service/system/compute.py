"""Many independent tasks on Dask: in processes on this machine, or on the cluster at an address."""

import itertools
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any, TypeVar

from ingest.errors import InputError
from service.system.version import code_version

Key = TypeVar("Key")
Task = tuple[Key, tuple[Any, ...]]
_CONNECTION_WAIT_S = 15
_WORKER_WAIT_S = 120


def each_done(
    function: Callable[..., Any], tasks: Iterable[Task[Key]], address: str | None, more: list[Task[Key]] | None = None
) -> Iterator[tuple[Key, Any]]:
    """Each task's key and result, as it ends. Tasks are drawn only as there is room, and a lost one is run again.

    What the caller adds to `more` on the way is run too.
    """
    waiting = iter(tasks)
    if (first := next(waiting, None)) is None:
        return
    from distributed import Client, KilledWorker, LocalCluster, as_completed

    logging.getLogger("distributed").setLevel(logging.ERROR)  # its ordinary start and end read like a crash
    waiting = itertools.chain([first], waiting)
    with ExitStack() as stack:
        if address is None:
            local = LocalCluster(
                n_workers=os.cpu_count(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            address = stack.enter_context(local).scheduler_address
        client = stack.enter_context(Client(address, timeout=_CONNECTION_WAIT_S))
        running, keys, version = as_completed(), dict[Any, Key](), code_version()
        while True:
            _await_worker(client, address)
            drawn = list(itertools.islice(waiting, max(0, 2 * sum(client.nthreads().values()) + 1 - len(keys))))
            while more:
                drawn.append(more.pop())
            for key, arguments in drawn:
                future = client.submit(_run, version, function, *arguments, pure=False)
                keys[future] = key
                running.add(future)
            if not keys:
                return
            future = next(running)
            try:
                yield keys.pop(future), future.result()
            except KilledWorker as error:
                raise OSError(f"a task ended each worker that tried it; check their memory ({error})") from None


def _await_worker(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, _WORKER_WAIT_S)
    except TimeoutError:
        raise OSError(f"the Dask scheduler at {address} has no worker; start one") from None


def _run(version: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if code_version() != version:
        raise InputError(
            f"a Dask worker runs Telltale {code_version()}, and this is {version}; install the same on all"
        )
    return function(*arguments)
