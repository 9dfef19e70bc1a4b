"""`make benchmark`, or `make benchmark NAMES="intake storage"`. Each figure stands beside its peer's and its target."""

import importlib
import sys
import tempfile
from pathlib import Path

NAMES = ["intake", "storage", "identification", "detection", "cracks", "logged_cracks", "twin", "damage", "living"]
NAMES += ["lived_detection", "z24", "importing", "annual", "towers", "pushovers", "pages", "zooming", "sites", "soak"]
NAMES += ["solver", "stone_walls", "regions", "archetypes", "opensees"]

if __name__ == "__main__":
    met = True
    for name in sys.argv[1:] or NAMES:
        print(f"\n{name}")
        with tempfile.TemporaryDirectory() as folder:
            for text, passed in importlib.import_module(f"tests.benchmarks.{name}").run(Path(folder)):
                print(f"  {'' if passed is None else 'met' if passed else 'MISSED':6} {text}", flush=True)
                met &= passed is None or bool(passed)
    sys.exit(0 if met else 1)
