"""A site as each stored format holds it. `python -m tests.support.stored_site` adds the present format's sample.

Run it with each new format, and never replace an earlier one's.
"""

import hashlib
import json
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from ingest import times
from ingest.measurements import Batch, Block
from ingest.store.database import SITE_STEPS
from service.site.loading import load_site
from tests.support.chapel import CHAPEL, SEISMIC, Chapel
from tests.support.product import answer, telltale
from tests.support.vibration import ambient

SAMPLES = Path(__file__).parents[1] / "samples" / "stores"


def contents(folder):
    """What a user would miss, and what does not age."""
    status = answer("status", folder)
    (alarm,) = (one for one in answer("alarms", folder, "--all", "--trail")["alarms"] if one["id"] == 1)
    with load_site(folder).open_store() as store:
        results = dict(store.db.execute("SELECT kind, count(*) FROM results GROUP BY kind"))
    return {
        "exports": [
            hashlib.sha256(telltale("export", folder, "--sensor", name).stdout.encode()).hexdigest()
            for name in ("a0", "c1")
        ],
        "results": results,
        "trail": alarm["events"][:2],
        "medians": [parameter["median"] for parameter in status["parameters"]],
        "betas": [status["reliability"]["beta"], status["seismic"]["beta"], status["outlook"]["beta"][-1]],
        "anchors": answer("anchor", folder)["anchors"],
        "zones": [zone["probability"] for zone in status["damage"]],
        "earthquakes": [(folder / "data" / event["file"]).stat().st_size for event in status["earthquakes"]],
    }


def write_sample(folder):
    chapel, start = Chapel(folder, CHAPEL + SEISMIC), times.now() - 20 * times.DAY
    telltale("ack", chapel.folder, answer("alarms", chapel.folder)["alarms"][0]["id"], "--by", "an engineer")
    gain = np.where(np.abs(np.arange(1500) - 1200) < 100, 0.3, 1e-3)
    record = ambient([3.0], 0.02, [1.0, 0.8, 0.5, 0.4, 0.3], seconds=60).values()
    with chapel.site.open_store() as store:
        store.add(Batch(blocks=[Block(f"a{n}", start, 25.0, (gain * one).round(5)) for n, one in enumerate(record)]))
    chapel.feed(450, 490)
    telltale("backup", chapel.folder, folder / "backup")
    (folder / "contents.json").write_text(json.dumps(contents(chapel.folder)))
    SAMPLES.mkdir(exist_ok=True)
    with tarfile.open(SAMPLES / f"format-{len(SITE_STEPS)}.tar.xz", "x:xz") as tar:
        for name in ("backup", "contents.json"):
            tar.add(folder / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_sample(Path(scratch))
