"""Recognising a mesh file by its content, and reading it."""

import re
from pathlib import Path

from ingest.errors import InputError
from ingest.files.rows import encoding_of
from ingest.meshes.abaqus import read_abaqus
from ingest.meshes.mesh_file import MeshFile, checked_bytes
from ingest.meshes.nastran import read_nastran


def read_mesh(path: Path) -> MeshFile:
    head = checked_bytes(path)[:200_000]
    text = head.decode(encoding_of(head[:4096]) or "latin-1", "replace").replace("\r", "\n")
    if "$MeshFormat" in text:
        from ingest.meshes.gmsh import read_gmsh

        return read_gmsh(path).finished()
    if re.search(r"^[ \t]*\*(node|include|heading)\b", text, re.IGNORECASE | re.MULTILINE):
        return read_abaqus(path).finished()
    if re.search(r"^(grid\b|[ \t]*begin +bulk|ctetra|chexa)", text, re.IGNORECASE | re.MULTILINE):
        return read_nastran(path).finished()
    raise InputError(f"{path}: not a mesh that Telltale reads: Gmsh .msh, Abaqus .inp, or Nastran bulk data")
