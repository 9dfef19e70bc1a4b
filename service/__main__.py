"""The entry point of the `telltale` command."""

import os
from pathlib import Path


def limit_threads() -> None:
    """Keep NumPy to one thread, if it has not loaded yet. The matrices are small, and the jobs run side by side."""
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


def _registered_home() -> str:
    try:
        return str(Path.home())
    except RuntimeError:
        return ""


def ensure_home() -> None:
    """ArviZ, PyTensor and Matplotlib keep caches in the home folder, and fail for a system user that has none."""
    if os.access(os.environ.get("HOME") or _registered_home(), os.W_OK):
        return
    import atexit
    import shutil
    import tempfile

    os.environ["HOME"] = tempfile.mkdtemp(prefix="telltale-home-")
    atexit.register(shutil.rmtree, os.environ["HOME"], ignore_errors=True)


def main() -> None:
    limit_threads()
    ensure_home()
    from service import cli

    cli.main()


if __name__ == "__main__":
    main()
