"""Other people's data, which lie beside the checkout and are never committed."""

from pathlib import Path

import pytest


def folder(name):
    path = Path(__file__).parents[3] / "shared" / "data" / name
    if not path.is_dir():
        pytest.skip(f"the {name} data are not in ../shared/data")
    return path
