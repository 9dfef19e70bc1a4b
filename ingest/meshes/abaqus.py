"""Abaqus and CalculiX input files.

meshio's reader gives a set to the wrong block when sets stand between blocks, and keeps only the last block of nodes.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from ingest.errors import InputError
from ingest.meshes.mesh_file import MAX_SET_SIZE, Draft, label_range, text_lines

_SOLIDS = {4: "tetra", 10: "tetra10", 8: "hexahedron", 20: "hexahedron20", 6: "wedge", 15: "wedge15", 5: "pyramid"}
_SOLIDS[13] = "pyramid13"  # no Abaqus element, but Gmsh writes it
_MOST_INCLUDES = 200
_CHANGES_THE_MESH = {"SYSTEM", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}
_JOINS = {"TIE", "MPC", "EQUATION", "COUPLING", "EMBEDDED ELEMENT", "CONTACT PAIR", "RIGID BODY"}
_CARRYING = {f"{kind.upper()} SECTION": kind for kind in ("shell", "beam", "membrane", "connector")}
_CARRYING |= {"SHELL GENERAL SECTION": "shell", "BEAM GENERAL SECTION": "beam", "SPRING": "spring", "MASS": "mass"}
Row = tuple[str, list[str]]  # its place, and its fields


def read_abaqus(path: Path) -> Draft:
    draft, seen = Draft(path), set()
    for place, keyword, options, rows in _cards(path):
        try:
            if keyword in ("PART", "INSTANCE") and keyword in seen:
                raise ValueError("there are several parts or instances; merge them into one")
            seen.add(keyword)
            if keyword in _CHANGES_THE_MESH or (keyword == "NODE" and options.get("SYSTEM", "R") != "R"):
                raise ValueError(f"*{keyword} generates or moves nodes; write the mesh out node by node")
            if keyword == "INSTANCE" and any(float(value) for _, fields in rows for value in fields):
                raise ValueError("the instance is moved or turned; write the file without parts and assemblies")
            if keyword in _CARRYING:
                draft.carrying.add(_CARRYING[keyword])
            if keyword == "SOLID SECTION" and draft.others.keys() & set(
                draft.cell_sets.get(options.get("ELSET", ""), ())
            ):
                draft.carrying.add("truss or plane")
            if keyword in _JOINS:
                draft.notes.append(f"*{keyword} is left out: only shared nodes join elements")
            elif keyword == "NODE":
                for place, (label, *position) in rows:  # noqa: B007 - the place goes into the message
                    draft.nodes[int(label)] = [float(x.replace("D", "E") or 0) for x in [*position, "", "", ""][:3]]
                if "NSET" in options:
                    draft.node_sets[options["NSET"]] += [int(fields[0]) for _, fields in rows]
            elif keyword == "ELEMENT":
                _add_elements(draft, options, rows)
            elif keyword in ("NSET", "ELSET"):
                _add_to_set(draft, keyword, options, rows)
        except (ValueError, KeyError, TypeError) as error:
            problem = f"*{keyword} lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{place}: {problem}") from None
    return draft


def _add_elements(draft: Draft, options: dict[str, str], rows: list[Row]) -> None:
    kind = re.fullmatch(r"C3D(\d+)[A-Z]*", options["TYPE"])
    if not kind:
        cells = [[int(value) for value in fields if value.isdigit()] for _, fields in rows]
        draft.others |= {label: nodes for label, *nodes in cells}
        draft.faces |= {label for label, *nodes in cells if re.match(r"CP[SE]|S\d|M3D|SFM", options["TYPE"]) and nodes}
    else:
        width, numbers = int(kind[1]) + 1, [int(value) for _, fields in rows for value in fields]
        if width - 1 not in _SOLIDS:
            raise ValueError(f"{kind[0]} is not supported; use {', '.join(f'C3D{n}' for n in sorted(_SOLIDS))}")
        if len(numbers) % width:
            raise ValueError(f"each {kind[0]} needs a label and {width - 1} nodes; is the file cut off?")
        cells = [numbers[first : first + width] for first in range(0, len(numbers), width)]
        count = len(draft.solids)
        draft.solids |= {label: (_SOLIDS[width - 1], nodes) for label, *nodes in cells}
        if len(draft.solids) < count + len(cells):
            raise ValueError("two elements have the same label")
    if "ELSET" in options:
        draft.cell_sets[options["ELSET"]] += [label for label, *_ in cells]


def _add_to_set(draft: Draft, keyword: str, options: dict[str, str], rows: list[Row]) -> None:
    sets = draft.node_sets if keyword == "NSET" else draft.cell_sets
    members = sets[options[keyword]]
    if keyword == "NSET" and "ELSET" in options:
        for label in draft.cell_sets.get(options["ELSET"], ()):
            members += draft.solids[label][1] if label in draft.solids else draft.others[label]
    for _, fields in rows:
        if "GENERATE" in options:
            members += label_range(*map(int, fields))
        for value in () if "GENERATE" in options else filter(None, fields):
            name = value if value in sets else value.rpartition(".")[2]  # an instance's name may lead
            if not (name.isdigit() or name in sets):
                raise ValueError(f"the set {value!r} is used before it is defined")
            members += [int(name)] if name.isdigit() else set(sets[name])
        if len(members) > MAX_SET_SIZE:
            raise ValueError(f"a set may hold {MAX_SET_SIZE:,} labels")


def _cards(path: Path) -> list[tuple[str, str, dict[str, str], list[Row]]]:
    cards: list[tuple[str, str, dict[str, str], list[Row]]] = []
    for place, line in _lines(path, path.parent.resolve(), []):
        fields = [field.strip().strip('"') for field in line.upper().rstrip(", \t").split(",")]
        if line.startswith("*"):
            options = {key.strip(): value.strip(' "') for key, _, value in (f.partition("=") for f in fields[1:])}
            cards.append((place, " ".join(fields[0][1:].split()), options, []))
        elif cards:
            cards[-1][3].append((place, fields))
    return cards


def _lines(path: Path, folder: Path, included: list[Path]) -> Iterator[tuple[str, str]]:
    begun = ""
    for number, text in enumerate(text_lines(path), 1):
        line, place = begun + text.strip(), f"{path}, line {number}"
        if not line or line.startswith("**"):
            continue
        if begun := line if line.startswith("*") and line.endswith(",") else "":
            continue
        source = re.match(r'\*(include|node|element)\s*,(?:.*,)?\s*input\s*=\s*"?([^",]+)', line, re.IGNORECASE)
        if not source or source[1].lower() != "include":
            yield place, line
        if source:
            other = (folder / source[2].strip().replace("\\", "/")).resolve()
            if other in included or len(included) >= _MOST_INCLUDES or not other.is_relative_to(folder):
                raise InputError(f"{place}: include each file once, and keep it in the mesh's folder or below")
            included.append(other)
            yield from _lines(other, folder, included)
