"""`make benchmark`, or `make benchmark NAMES="intake storage"`. Each figure stands beside its peer's and its target."""

import importlib
import sys
import tempfile
from pathlib import Path

NAMES = ["intake", "storage"]

if __name__ == "__main__":
    met = True
    for name in sys.argv[1:] or NAMES:
        print(f"\n{name}")
        with tempfile.TemporaryDirectory() as folder:
            for text, passed in importlib.import_module(f"tests.benchmarks.{name}").run(Path(folder)):
                print(f"  {({True: 'met   ', False: 'MISSED', None: '      '})[passed]} {text}", flush=True)
                met &= passed is not False
    sys.exit(0 if met else 1)
