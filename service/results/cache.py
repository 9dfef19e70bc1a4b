"""Arrays that take long to compute, kept under the fingerprint of their inputs. The folder may be deleted at will."""

import os
import zipfile
from contextlib import suppress

import numpy as np

from service.results.fingerprints import fingerprint
from service.site.schema import Site
from service.system.version import code_version


def load_arrays(site: Site, name: str, inputs: str, only: str | None = None) -> dict[str, np.ndarray] | None:
    try:
        with (site.data / "cache" / f"{name}.npz").open("rb") as file, np.load(file) as stored:
            keys = [key for key in stored if key != "inputs" and only in (key, None)]
            return {key: stored[key] for key in keys} if stored["inputs"] == _key(inputs) else None
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def save_arrays(site: Site, name: str, inputs: str, **arrays: np.ndarray) -> None:
    path = site.data / "cache" / f"{name}.npz"
    draft = path.with_suffix(f".{os.getpid()}.npz")
    with suppress(OSError):  # a full disk costs only time here
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            np.savez(draft, allow_pickle=False, inputs=_key(inputs), **arrays)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _key(inputs: str) -> str:
    return fingerprint(inputs, code_version())
