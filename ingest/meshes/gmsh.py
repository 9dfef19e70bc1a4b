"""Gmsh's own format, 2.2 and 4.1, through meshio."""

import contextlib
import io
import tempfile
from pathlib import Path

import meshio
import numpy as np

from ingest.errors import InputError
from ingest.meshes.mesh_file import Draft, checked_bytes, text_lines

# meshio can read these two, but for an entry in its table of dimensions; and it leaves the others in Gmsh's order.
meshio._mesh.topological_dimension.update(wedge15=3, pyramid13=3)
_ORDER = {
    "wedge18": [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16],
    "pyramid14": [0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12, 13],
}


def read_gmsh(path: Path) -> Draft:
    """Read a Gmsh mesh. Its physical groups become sets, under their names or else their numbers."""
    mesh = _parsed(path)
    draft = Draft(path, nodes=dict(enumerate(mesh.points.tolist())))
    names = {(int(dimension), int(tag)): name for name, (tag, dimension) in mesh.field_data.items()}
    tags, first = mesh.cell_data.get("gmsh:physical", []), 0
    for number, block in enumerate(mesh.cells):
        cells = dict(enumerate(block.data[:, _ORDER.get(block.type, slice(None))].tolist(), first))
        if block.dim == 3:
            draft.solids |= {label: (block.type, nodes) for label, nodes in cells.items()}
        else:
            draft.others |= cells
            draft.faces |= cells.keys() if block.dim == 2 else set()
        for tag in np.unique(tags[number]).tolist() if len(tags) == len(mesh.cells) else ():
            members = first + np.flatnonzero(tags[number] == tag)
            draft.cell_sets[names.get((block.dim, tag), str(tag))] += members.tolist() if tag else []
        for name in set(names.values()) & set(mesh.cell_sets):
            draft.cell_sets[name] += (first + mesh.cell_sets[name][number].astype(int)).tolist()
        first += len(cells)
    return draft


def _parsed(path: Path) -> meshio.Mesh:
    content = checked_bytes(path)
    if b"\x01\0\0\0" not in content[:40]:  # text, in whatever way an editor has saved it
        content = "\n".join([*filter(None, map(str.strip, text_lines(path))), ""]).encode()
        content = _with_all_in_groups(content)
    if b"$EndElements" not in content:
        raise InputError(f"{path}: its list of elements does not end, so it is cut off")
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        (plain := Path(folder) / "mesh.msh").write_bytes(content)
        try:
            return meshio.gmsh.read(plain)
        except Exception as error:
            raise InputError(
                f"{path}: cannot be read as a Gmsh mesh ({error!r}); save it as version 2.2 or 4.1, as text"
            ) from error


def _with_all_in_groups(content: bytes) -> bytes:
    """meshio fails on a file of version 4.1 in which only some entities have a group, so the others get group 0."""
    head, mark, rest = content.partition(b"$Entities\n")
    table, end, tail = rest.partition(b"$EndEntities")
    if not (end and b"$MeshFormat\n4.1" in head and table[:1].isdigit()):
        return content
    counts, *rows = (line.split() for line in table.splitlines())
    for number, fields in enumerate(rows):
        place = 4 if counts[0].isdigit() and number < int(counts[0]) else 7  # after a point, or after a box
        if fields[place : place + 1] == [b"0"]:
            fields[place : place + 1] = b"1", b"0"
    return head + mark + b"".join(b" ".join(fields) + b"\n" for fields in (counts, *rows)) + end + tail
