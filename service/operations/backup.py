"""Copying a site while it runs, and putting it back.

A backup is a folder of files named by their checksums, and a manifest that is replaced last. So one that is cut short
leaves the previous one whole, and days that have not changed are not copied again. The manifests of earlier generations
are kept too, with the files that they name.
"""

import hashlib
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError, field_validator

from ingest import times
from ingest.errors import DamagedDayError, DamageError, InputError
from ingest.store.database import first_flaw, remove_logs
from ingest.store.day_file import day_path, inode_of
from ingest.store.embedded import Store
from service.site.schema import Site
from service.system.files import replacing, write_whole
from service.system.locks import sole

FORMAT = 1
MANIFEST = "telltale-backup.json"
_EARLIER = "earlier"
_STORE = "data/telltale.db"


class Entry(BaseModel):
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    size: int
    mode: int = Field(ge=0, le=0o777)
    stamp: str | None  # while it is the same, so is the file


class Manifest(BaseModel):
    format: int
    store: str
    time: str
    files: dict[str, Entry]

    @field_validator("files")
    @classmethod
    def _inside(cls, files: dict[str, Entry]) -> dict[str, Entry]:
        if _STORE not in files or any(Path(name).is_absolute() or ".." in Path(name).parts for name in files):
            raise ValueError("not the files of a site")
        return files


def back_up(site: Site, target: Path, generations: int) -> tuple[Manifest, int]:
    """Returns the manifest, and the number of bytes that were new."""
    root, pool = site.file.parent.resolve(), target / "files"
    if target.resolve().is_relative_to(root):
        raise InputError(f"{target} lies inside the site; choose a folder elsewhere, best on another disk")
    if target.exists() and not {path.name for path in target.iterdir() if path.name[0] != "."} <= {
        MANIFEST,
        "files",
        _EARLIER,
        "backup.lock",
    }:
        raise InputError(f"{target} is neither empty nor a backup; choose another folder")
    with site.open_store() as store, sole(target, "backup"):
        before = _read(target / MANIFEST) if (target / MANIFEST).exists() else None
        if before and before.store != store.identity:
            raise InputError(f"{target} is the backup of another store, and is left as it is; choose another folder")
        pool.mkdir(mode=0o700, exist_ok=True)
        old, files, draft = before.files if before else {}, dict[str, Entry](), pool / "draft"
        for leftover in pool.glob("draft*"):
            leftover.unlink()

        def is_kept(name: str, stamp: str) -> bool:
            kept = name in old and old[name].stamp == stamp and pool / old[name].sha256
            if kept and kept.exists() and kept.stat().st_size == old[name].size:
                files[name] = old[name]
            return name in files

        def keep(name: str, stamp: str | None) -> None:
            files[name] = Entry(
                sha256=_checksum(draft),
                size=draft.stat().st_size,
                mode=(root / name).stat().st_mode & 0o777,
                stamp=stamp,
            )
            with replacing(pool / files[name].sha256) as place:
                draft.replace(place)

        # The index goes first. The days, copied after it, are cut back to the rows that it knows.
        days = _snapshot(
            root / _STORE,
            draft,
            """SELECT day, indexed, total(samples) || coalesce(' ' || (SELECT max(id) FROM amendments
               WHERE action = 'rename' AND subject IN (SELECT sensor FROM spans)), '')
               FROM waveform_days LEFT JOIN totals USING (day) GROUP BY day""",
        )
        keep(_STORE, None)
        for day, indexed, samples in days:
            name, stamp = day_path(Path("data"), day).as_posix(), f"{indexed} {samples}"
            if not is_kept(name, stamp) and (root / name).exists():  # retention may have just taken it
                try:
                    _snapshot(root / name, draft, f"DELETE FROM blocks WHERE id > {indexed}")
                except DamageError as error:
                    store.set_day_aside(DamagedDayError(str(error), day, inode_of(root / name)))
                    raise DamageError(
                        f"{error}. That day is now set aside, and the next backup goes on without it"
                    ) from None
                keep(name, stamp)
        for path in _plain_files(root):
            name, stamp = path.relative_to(root).as_posix(), f"{path.stat().st_size} {path.stat().st_mtime_ns}"
            if not is_kept(name, stamp):
                shutil.copyfile(path, draft)
                keep(name, stamp)
        manifest = Manifest(format=FORMAT, store=store.identity, time=times.iso(times.now()), files=files)
        if before:
            write_whole(target / _EARLIER / f"{before.time.replace(':', '')}.json", (target / MANIFEST).read_bytes())
        write_whole(target / MANIFEST, manifest.model_dump_json(indent=1).encode())
        for path in manifest_paths(target)[generations:]:
            path.unlink()
        needed = {entry.sha256 for path in manifest_paths(target) for entry in _read(path).files.values()}
        for unused in [path for path in pool.iterdir() if path.name not in needed]:
            unused.unlink()
    return manifest, sum(entry.size for name, entry in files.items() if entry != old.get(name))


def manifest_paths(folder: Path) -> list[Path]:
    """Of each generation, the latest first."""
    return [folder / MANIFEST, *sorted((folder / _EARLIER).glob("[!.]*.json"), reverse=True)]


def restore(source: Path, folder: Path, generation: int = 0) -> Manifest:
    """It checks every file before it writes any, and replaces none. Generation 1 is the one before the latest."""
    if generation >= len(paths := manifest_paths(source)):
        held = ", ".join(f"{number} of {_read(path).time[:16]}" for number, path in enumerate(paths))
        raise InputError(f"{source} holds the generations {held}")
    manifest, cure = _read(paths[generation]), "use another backup" + ", or an earlier --generation" * (len(paths) > 1)
    if (folder / _STORE).exists():
        raise InputError(f"{folder} has a store already, which is left as it is; move its data folder away first")
    for name, entry in manifest.files.items():
        kept = source / "files" / entry.sha256
        if not kept.is_file() or _checksum(kept) != entry.sha256:
            raise InputError(f"{source} is damaged: its copy of {name} is missing or has changed; {cure}")
        if name.startswith("data/") and name.endswith(".db"):
            with closing(sqlite3.connect(f"{kept.resolve().as_uri()}?immutable=1", uri=True)) as copy:
                if flaw := first_flaw(copy) or (not entry.size and "it is empty"):
                    raise InputError(f"{name} in {source} was damaged before it was copied ({flaw}); {cure}")
        if (folder / name).exists() and _checksum(folder / name) != entry.sha256:
            raise InputError(f"{folder / name} differs from the backup's, and is left as it is; move it away first")
    for name in sorted(manifest.files, key=lambda name: name == _STORE):  # so that one cut short can be run again
        if not (folder / name).exists():
            remove_logs(folder / name)
        with replacing(folder / name) as draft:
            draft.touch(manifest.files[name].mode | 0o200)
            shutil.copyfile(source / "files" / manifest.files[name].sha256, draft)
    Store(folder / "data").close()
    return manifest


def _read(path: Path) -> Manifest:
    folder = path.parent
    try:
        manifest = Manifest.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder} is no backup: it has no {MANIFEST}; the backup comes first, then the site"
        ) from None
    except ValidationError:
        raise InputError(f"{path} is damaged, or from a newer Telltale") from None
    if manifest.format > FORMAT:
        raise InputError(
            f"{folder} has format {manifest.format}, and this Telltale reads up to {FORMAT}; upgrade Telltale"
        )
    return manifest


def _snapshot(source: Path, copy: Path, statement: str) -> list[tuple]:
    """A database as it is at one instant, in one file. Returns the rows of a statement on the copy."""
    with (
        closing(sqlite3.connect(f"{source.as_uri()}?mode=rw", uri=True, timeout=60)) as live,
        closing(sqlite3.connect(copy, isolation_level=None)) as still,
    ):
        try:
            live.backup(still)
            still.execute("PRAGMA journal_mode = DELETE")
            flaw = first_flaw(still) if source.stat().st_size else "it is empty"
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError as error:
            flaw = str(error)
        if flaw:
            raise DamageError(f"{source} is damaged ({flaw}), so the backup is left as it was")
        return still.execute(statement).fetchall()


def _plain_files(root: Path) -> Iterator[Path]:
    """All that the site's folder holds, but for the store, the cache and what is hidden."""
    for folder, folders, names in os.walk(root):
        in_data = Path(folder) == root / "data"
        folders[:] = [f for f in folders if f[0] != "." and (not in_data or f in ("earthquakes", "photos", "reports"))]
        yield from (path for name in names if not in_data and name[0] != "." and (path := Path(folder, name)).is_file())


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
