"""A disk that can be filled, and files that rot."""

import os
import subprocess
from contextlib import contextmanager, suppress

import pytest


@contextmanager
def small_disk(folder, size):
    folder.mkdir(parents=True)
    if subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("mounting a small file system needs root")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk, left=0):
    """With a file named ballast."""
    space = os.statvfs(disk)
    with suppress(OSError), open(disk / "ballast", "ab", buffering=0) as ballast:
        ballast.write(bytes(max(0, space.f_bavail * space.f_frsize - left)))
        while not left:
            ballast.write(bytes(4096))


def spoil_page(file, share=0.5, size=4096):
    with open(file, "r+b") as opened:
        opened.seek(int(share * file.stat().st_size) // size * size)
        opened.write(b"\xff" * size)
