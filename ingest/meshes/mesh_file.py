"""What a mesh file holds, whatever its format."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ingest.errors import InputError, suggestion
from ingest.files.rows import encoding_of

MAX_MESH_BYTES = 300_000_000
MAX_SET_SIZE = 5_000_000


@dataclass(frozen=True, eq=False)
class MeshFile:
    path: Path
    points: np.ndarray  # only those of solid elements
    blocks: dict[str, np.ndarray]  # by meshio's name of the element, with nodes in VTK's order
    cell_sets: dict[str, np.ndarray]  # cells are numbered on through the blocks
    node_sets: dict[str, np.ndarray]
    notes: list[str]

    def cells_of(self, name: str) -> np.ndarray:
        return self._named(self.cell_sets, name, "set of solid elements")

    def nodes_of(self, name: str) -> np.ndarray:
        return self._named(self.node_sets, name, "node set")

    def _named(self, sets: Mapping[str, np.ndarray], name: str, what: str) -> np.ndarray:
        found = [members for key, members in sets.items() if key.casefold() == name.casefold()]
        if not found:
            raise InputError(f"{self.path}: there is no {what} {name!r}; {suggestion(name, sets)}")
        return sets.get(name, found[0])


@dataclass
class Draft:
    """A mesh being read, still under its file's labels.

    A solid element that is listed twice, as Gmsh does for one in two groups, is kept once.
    """

    path: Path
    nodes: dict[int, list[float]] = field(default_factory=dict)
    solids: dict[int, tuple[str, list[int]]] = field(default_factory=dict)
    others: dict[int, list[int]] = field(default_factory=dict)  # faces, lines and points
    cell_sets: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    node_sets: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)
    faces: set[int] = field(default_factory=set)  # those of the others that are surfaces
    carrying: set[str] = field(default_factory=set)  # the kinds of its other elements that have stiffness or mass

    def finished(self) -> MeshFile:
        if not self.solids:
            raise InputError(f"{self.path}: it holds no solid elements; mesh the volumes, and put them in groups")
        used = sorted({node for _, nodes in self.solids.values() for node in nodes})
        if missing := [node for node in used if node not in self.nodes]:
            raise InputError(f"{self.path}: an element uses node {missing[0]}, which is not defined; is it cut off?")
        self._check_nothing_is_dropped()
        points = np.array([self.nodes[node] for node in used], dtype=float)
        if not np.abs(points).max() < 1e12:
            raise InputError(f"{self.path}: a node's coordinate is not a possible number")
        node_number = {label: number for number, label in enumerate(used)}
        blocks: dict[str, list[list[int]]] = defaultdict(list)
        distinct: dict[frozenset[int], int] = {}
        cell_number = {}
        for label, (kind, nodes) in sorted(self.solids.items(), key=lambda entry: entry[1][0]):
            count = len(distinct)
            cell_number[label] = distinct.setdefault(frozenset(nodes), count)
            if cell_number[label] == count:
                blocks[kind].append([node_number[node] for node in nodes])
        # A named group of faces stands for its nodes.
        of_faces = {
            name: [node for label in labels for node in self.others.get(label, ())]
            for name, labels in self.cell_sets.items()
        }
        if self.others:
            self.notes.append(f"{len(self.others):,} elements are not solids: they mark places, and add no stiffness")
        return MeshFile(
            self.path,
            points,
            {kind: np.array(cells) for kind, cells in blocks.items()},
            _numbered(self.cell_sets, cell_number),
            _numbered(of_faces, node_number) | _numbered(self.node_sets, node_number),
            self.notes,
        )

    def _check_nothing_is_dropped(self) -> None:
        """A face that lies on a solid only marks a place. One that spans between solids or beyond them is a shell."""
        faces = [self.others[label] for label in self.faces]
        touching: dict[int, set[int]] = defaultdict(set)
        for label, (_, nodes) in self.solids.items() if faces else ():
            for node in nodes:
                touching[node].add(label)
        loose = sum(not set.intersection(*(touching[node] for node in nodes)) for nodes in faces)
        if self.carrying or loose:
            what = (
                f"{', '.join(sorted(self.carrying))} elements"
                if self.carrying
                else f"{loose:,} faces that lie on no solid"
            )
            raise InputError(
                f"{self.path}: it has {what}, whose stiffness and mass Telltale cannot take. Mesh them as solids, or "
                "remove them if they carry nothing"
            )


def _numbered(sets: Mapping[str, Iterable[int]], numbers: Mapping[int, int]) -> dict[str, np.ndarray]:
    found = {name: {numbers[label] for label in labels if label in numbers} for name, labels in sets.items()}
    return {name: np.array(sorted(members)) for name, members in found.items() if members}


def label_range(first: int, last: int, step: int = 1) -> range:
    if step < 1 or not 0 <= (last - first) // step < MAX_SET_SIZE:
        raise ValueError(f"a range must rise, and hold under {MAX_SET_SIZE:,} labels")
    return range(first, last + 1, step)


def checked_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_MESH_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(content) > MAX_MESH_BYTES:
        raise InputError(f"{path}: larger than {MAX_MESH_BYTES:,} bytes; use a coarser model")
    return content


def text_lines(path: Path) -> list[str]:
    content = checked_bytes(path)
    return content.decode(encoding_of(content[:4096]) or "utf-8", "telltale_windows").rstrip("\x1a\0").splitlines()
