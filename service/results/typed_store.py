"""Typed access to the store's results, which have a time, and to its notes, which have a name."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import FOREVER, Result
from twin.documents import FOR_STORE, Document

D = TypeVar("D", bound=Document)
T = TypeVar("T")


@dataclass(frozen=True)
class Stored(Generic[D]):
    id: int  # rises with every write, also one that replaces a result
    time_us: int
    data: D


@dataclass(frozen=True)
class ResultKind(Generic[D]):
    """A kind of stored result, and its model. The methods are those of the store's `Results`."""

    name: str
    model: type[D]

    def put(self, store: Store, time_us: int, data: D) -> None:
        store.results.put(self.name, time_us, data.model_dump_json(context=FOR_STORE))

    def put_last(self, store: Store, time_us: int, data: D) -> None:
        """Store a result as the latest: in place of the last one, if the clock has been set back since that."""
        last = store.results.latest(self.name)
        self.put(store, max(time_us, last.time_us if last else 0), data)

    def append(self, store: Store, data: D) -> int:
        """Store a result after all others, replacing none, and return its time."""
        with store.transaction():
            last = store.results.latest(self.name)
            self.put(store, time_us := max(times.now(), last.time_us + 1 if last else 0), data)
        return time_us

    def delete(self, store: Store, start_us: int, end_us: int) -> None:
        store.results.delete(self.name, start_us, end_us)

    def changed_since(self, store: Store, number: int) -> tuple[int | None, int | None]:
        return store.results.changed_since(self.name, number)

    def at(self, store: Store, time_us: int) -> Stored[D] | None:
        return self.last_between(store, time_us, time_us + 1)

    def latest(self, store: Store) -> Stored[D] | None:
        return next(iter(self.last(store, 1)), None)

    def last(self, store: Store, count: int) -> list[Stored[D]]:
        return list(map(self.parse, store.results.last(self.name, count)))

    def last_between(self, store: Store, start_us: int, end_us: int) -> Stored[D] | None:
        found = store.results.last_between(self.name, start_us, end_us)
        return self.parse(found) if found else None

    def between(self, store: Store, start_us: int = 0, end_us: int = FOREVER, limit: int = -1) -> list[Stored[D]]:
        return list(map(self.parse, store.results.between(self.name, start_us, end_us, limit)))

    def each(self, store: Store, start_us: int = 0, end_us: int = FOREVER) -> Iterator[Stored[D]]:
        return map(self.parse, store.results.each(self.name, start_us, end_us))

    def sampled(self, store: Store, start_us: int, end_us: int, most: int) -> tuple[list[Stored[D]], bool]:
        found, is_whole = store.results.sampled(self.name, start_us, end_us, most)
        return list(map(self.parse, found)), is_whole

    def parse(self, result: Result) -> Stored[D]:
        return Stored(result.id, result.time_us, self.model.model_validate_json(result.json))


class NoteKind(Generic[T]):
    """A note, or a family of notes whose names go on with a key, and its type."""

    def __init__(self, name: str, model: type[T]) -> None:
        self._name, self._model = name, model

    @cached_property
    def _adapter(self) -> TypeAdapter[T]:
        return TypeAdapter(self._model)

    def get(self, store: Store, key: str = "") -> T | None:
        stored = store.notes.get(self._name + key)
        return None if stored is None else self._adapter.validate_python(stored)

    def all(self, store: Store) -> dict[str, T]:
        return {key: self._adapter.validate_python(stored) for key, stored in store.notes.under(self._name).items()}

    def put(self, store: Store, value: T | None, key: str = "") -> None:
        """Store the note, or with None delete it."""
        plain = None if value is None else self._adapter.dump_python(value, mode="json", context=FOR_STORE)
        store.notes.put(self._name + key, plain)
