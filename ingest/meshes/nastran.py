"""Nastran bulk data. meshio's reader gives no node sets, and takes local coordinates for global ones."""

import re
from pathlib import Path

from ingest.errors import InputError
from ingest.meshes.mesh_file import Draft, label_range, text_lines

_SOLIDS = {
    ("CTETRA", 4): "tetra", ("CTETRA", 10): "tetra10", ("CHEXA", 8): "hexahedron", ("CHEXA", 20): "hexahedron20",
    ("CPENTA", 6): "wedge", ("CPENTA", 15): "wedge15", ("CPYRAM", 5): "pyramid", ("CPYRAM", 13): "pyramid13",
}  # fmt: skip
# Nastran lists the upright edges before those of the top face, and VTK after them.
_ORDER = {
    "hexahedron20": [*range(12), *range(16, 20), *range(12, 16)],
    "wedge15": [*range(9), *range(12, 15), *range(9, 12)],
}
_NON_SOLID_NODE_COUNTS = {"CTRIA3": 3, "CTRIA6": 6, "CQUAD4": 4, "CQUAD8": 8, "CBAR": 2, "CBEAM": 2, "CROD": 2}
_CARRYING = {
    "PSHELL": "shell", "PCOMP": "shell", "PBAR": "beam", "PBARL": "beam", "PBEAM": "beam", "PBEAML": "beam",
    "PROD": "rod", "CONROD": "rod", "CONM1": "mass", "CONM2": "mass", "CELAS1": "spring", "CELAS2": "spring",
    "CBUSH": "spring",
}  # fmt: skip


def read_nastran(path: Path) -> Draft:
    """Read Nastran bulk data. Sets are named by number: elements by property, and nodes by SPC, SPC1 or SET1."""
    draft = Draft(path)
    for line, (name, *fields) in _cards(path):
        name = "CPYRAM" if name.startswith("CPYRA") else name.rstrip("_")  # as meshio writes quadratic ones
        try:
            if name == "INCLUDE":
                raise ValueError("INCLUDE is not followed; write the bulk data as one file")
            if name in ("GRID", "GRDSET") and fields[1] not in ("", "0"):
                raise ValueError("the node is in a local coordinate system; write all in the basic one")
            if name == "GRID":
                draft.nodes[int(fields[0])] = [_real(field) for field in [*fields, "", "", ""][2:5]]
            elif name in ("CTETRA", "CHEXA", "CPENTA", "CPYRAM"):
                nodes = [int(field) for field in fields[2:] if field]
                if (name, len(nodes)) not in _SOLIDS or int(fields[0]) in draft.solids:
                    raise ValueError("it needs a label of its own, and either all of its mid-side nodes or none")
                kind = _SOLIDS[name, len(nodes)]
                draft.solids[int(fields[0])] = kind, [nodes[n] for n in _ORDER.get(kind, range(len(nodes)))]
                draft.cell_sets[str(int(fields[1]))].append(int(fields[0]))
            elif name in _NON_SOLID_NODE_COUNTS:
                draft.others[int(fields[0])] = [
                    int(field) for field in fields[2 : 2 + _NON_SOLID_NODE_COUNTS[name]] if field
                ]
                draft.cell_sets[str(int(fields[1] or fields[0]))].append(int(fields[0]))
                draft.faces |= {int(fields[0])} if _NON_SOLID_NODE_COUNTS[name] > 2 else set()
            elif name in _CARRYING:
                draft.carrying.add(_CARRYING[name])
            elif name in ("SPC1", "SET1", "SPC"):
                listed = {"SPC1": fields[2:], "SET1": fields[1:], "SPC": fields[1:5:3]}[name]
                draft.node_sets[str(int(fields[0]))] += _labels([field for field in listed if field])
            elif name.startswith(("RBE", "MPC")):
                note = f"{name} is left out: only shared nodes join elements"
                draft.notes += [note] * (note not in draft.notes)
        except (ValueError, IndexError) as error:
            raise InputError(f"{path}, line {line}: {name}: {error}") from None
    return draft


def _labels(fields: list[str]) -> list[int]:
    labels: list[int] = []
    for before, field in zip(["", *fields], fields, strict=False):
        if field != "THRU":
            labels += label_range(labels[-1], int(field)) if before == "THRU" else [int(field)]
    return labels


def _real(field: str) -> float:
    """Parse a Nastran real number, whose exponent may lack its E, as in 1.5-3."""
    return float(re.sub(r"(?<=[\d.])([+-])", r"E\1", field.replace("D", "E")) or 0)


def _cards(path: Path) -> list[tuple[int, list[str]]]:
    """Split the bulk data, in small, large or free format, into cards: each one's first line number and its fields."""
    lines = [line.partition("$")[0].expandtabs(8).rstrip().upper() for line in text_lines(path)]
    first = next((n + 1 for n, line in enumerate(lines) if re.match(r"\s*BEGIN\s+BULK", line)), 0)
    cards: list[tuple[int, list[str]]] = []
    for number, line in enumerate(lines[first:], first + 1):
        lead = (line.partition(",")[0] if "," in line else line[:8]).strip()
        if lead == "ENDDATA":
            break
        width = 16 if "*" in lead else 8
        count = 64 // width
        fields = line.split(",")[1:] if "," in line else [line[at : at + width] for at in range(8, 72, width)]
        fields = [field.strip() for field in fields]
        if len(fields) == count + 1 and not fields[-1].isdigit():  # the continuation's mark
            fields.pop()
        fields += [""] * (count - len(fields))
        if lead[:1].isalpha():
            cards.append((number, [lead.rstrip("*"), *fields]))
        elif line and cards:
            cards[-1][1].extend(fields)
    return cards
