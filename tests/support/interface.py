"""The interface that users script against, as a list of facts, one a line.

`python -m tests.support.interface` records the checked-out commit's. Run it at a release, and never edit a record.
"""

import json
import re
import subprocess
import tarfile
import tempfile
import typing
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import typer
from pydantic import BaseModel

from service.cli import app
from service.site.loading import load_site
from service.site.schema import Site
from tests.support.browsing import PAGES
from tests.support.product import Running, sensor, store_reading, telltale
from tests.support.vibration import ambient

ROOT = Path(__file__).parents[2]
RECORDS = ROOT / "tests" / "samples" / "interfaces"
ROD = (
    sensor("s1", "tie_rod_strain", "microstrain")
    + '[[tie_rods]]\nname = "rod"\nsensor = "s1"\ndiameter_mm = 40\nyield_mpa = 220\nreference_force_kn = 60\n'
    + "reference_strain = 0\n"
)


def declared():
    """The commands with their flags, and the site file's keys."""
    return {*_commands(typer.main.get_command(app), "telltale"), *_keys(Site, "site.toml ")}


def _commands(command, name):
    yield f"command {name}"
    for number, parameter in enumerate(command.params):
        spellings = [f"argument {number + 1}"] if parameter.param_type_name == "argument" else parameter.opts
        yield from (f"command {name} {spelling}" for spelling in spellings)
    for own, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{name} {own}")


def _keys(annotation, path):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield f"key {path}{field.alias or name}"
            yield from _keys(field.annotation, f"{path}{field.alias or name}.")
    for inner in typing.get_args(annotation):
        yield from _keys(inner, path)


def json_keys(documents):
    """The path of every key in each document."""

    def paths(value, path):
        for key, inner in value.items() if isinstance(value, dict) else ():
            yield f"{path}.{key}"
            yield from paths(inner, f"{path}.{key}")
        for inner in value if isinstance(value, list) else ():
            yield from paths(inner, f"{path}[]")

    return {f"json {name}: {path}" for name, document in documents.items() for path in paths(document, "")}


def stored_site(folder, stored_format=1):
    """The chapel as a release stored it: calibrated, anchored, and with a seismic study and an earthquake."""
    with tarfile.open(ROOT / "tests" / "samples" / "stores" / f"format-{stored_format}.tar.xz") as tar:
        tar.extractall(folder, filter="data")
    telltale("restore", folder / "backup", folder / "site")
    return folder / "site"


def _table(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def file_commands(folder):
    """The arguments of a run of each command that needs no site."""
    rng, logger = np.random.default_rng(0), ROOT / "service" / "templates" / "bell-tower" / "logger.csv"
    shaking = _table(folder / "shaking.csv", **ambient([3.0], 0.02, [1.0, 0.6], seconds=240))
    curves = [
        _table(folder / f"curve{n}.csv", displacement_m=[0.01 * n, 0.06], acceleration_g=[0.1, 0.1]) for n in (1, 2)
    ]
    runs = _table(folder / "runs.csv", variable=["E"], im_low=[0.2], im_median=[0.25], im_high=[0.3])
    months = np.repeat([12, 24, 36, 48], 12)
    losses = _table(folder / "losses.csv", months=months, loss=0.1 * months * rng.lognormal(0, 0.4, 48))
    sizes = rng.uniform([15, 0.6, 6, 8], [30, 1.2, 10, 16], (12, 4)).repeat(10, axis=0)
    stock = _table(
        folder / "stock.csv",
        **dict(zip(("length", "thickness", "span", "height"), sizes.T, strict=True)),
        yield_g=0.1,
        yield_m=0.012,
        ultimate_m=1.2 / sizes[:, 3] * rng.lognormal(0, 0.25, 120),
    )
    tests = _table(folder / "tests.csv", young_mpa=[900, 1100, 1300], pressure_mpa=[1.0, 1.1, 1.2])
    properties = {"young_mpa": 1200, "compressive_strength_mpa": 2, "peak_strain": 0.003}
    (folder / "brick.json").write_text(json.dumps({key: {"mean": v, "cov": 0.2} for key, v in properties.items()}))
    commands = {
        "inspect": [logger],
        "modes": [shaking, "--fs", 25],
        "modes --window": ["2min", shaking, "--fs", 25],
        "novelty": [logger, "--values", "crack-north", "--drivers", "air", "--train-until", "2025-01-15"],
        "trend": [logger, "--value", "crack-north", "--drivers", "air", "--threshold", 2],
        "eigen": [ROOT / "tests" / "samples" / "meshes" / "linear.msh", "--young", 3e9, "--density", 1800],
        "material": [tests, "--young-mpa", "1200:0.3"],
        "wall": [f"{folder / 'brick.json'}:0.4"],
        "factors": ["--beta", 4.2, "--cov", 0.2, "--adjust", "2:4.7:0.2"],
        "spectrum": [shaking, "--fs", 25, "--unit", "m/s2"],
        "capacity": [*curves, "--ground", "D"],
        "sensitivity": [runs, "--hazard", "50:0.05,475:0.11"],
        "decay": [losses, "--threshold", 3],
        "churches": [stock, "--pga", 0.2],
        "archetypes": [stock, "--ground", "D"],
    }
    return {f"analyse {name}": ["analyse", *name.split(), *rest] for name, rest in commands.items()}


def site_commands(site):
    """The arguments of a run of each command on the stored chapel, in an order in which they work."""
    readings = _table(site.parent / "readings.csv", time=["2026-01-01T00:00Z", "1970-01-02T00:00Z"], c1=[0.1, 0.1])
    modes = _table(site.parent / "modes.csv", time=["2026-12-20T17:00Z"], frequency_hz=[4.0])
    commands = {
        "status": [],
        "check": [],
        "alarms": ["--all", "--trail"],
        "shapes": ["--count", 2],
        "place": ["--add", 1, "--modes", 2],
        "assess": [],
        "outlook": [],
        "what-if": ["--spread", "nave:1"],
        "anchor": [],
        "formats": ["--samples", 10],
        "pushover": [],
        "fragility": ["--samples", 5],
        "sensitivity": [],
        "report": [],
        "backup": [site.parent / "copy"],
        "reprocess": [],
        "update": [],
        "process": [],
        "baseline": ["--start", "2026-12-01", "--reason", "repairs", "--by", "an engineer"],
        "import": [readings, modes],
        "rejected": [],
    }
    return {name: [name, site, *rest] for name, rest in commands.items()} | {
        "restore": ["restore", site.parent / "copy", site.parent / "restored"],
        "grafana export": ["grafana", "export", site, "--out", site.parent / "boards"],
    }


def answers(commands):
    return {name: json.loads(telltale(*arguments, "--json").stdout) for name, arguments in commands.items()}


def served(site):
    """The routes and metrics of a running site, and the documents that its API gives."""
    with (site / "site.toml").open("a") as file:
        file.write(ROD)
    store_reading(site, "s1", 10.0)
    telltale("assess", site)
    with (
        Running(site, "--role", "web", ready="the page of"),
        httpx.Client(base_url=f"http://{load_site(site).web.listen}", trust_env=False) as client,
    ):
        paths = client.get("/openapi.json").json()["paths"]
        facts = {f"route {method.upper()} {path}" for path, methods in paths.items() for method in methods}
        facts |= {
            f"route {method.upper()} {path} {parameter['name']}"
            for path, methods in paths.items()
            for method, operation in methods.items()
            for parameter in operation.get("parameters", ())
        }
        facts |= {f"page /{page}" for page in PAGES if client.get(f"/{page}").status_code == 200}
        facts |= {f"metric {name}" for name in re.findall(r"# TYPE (\w+)", client.get("/metrics").text)}
        read = ["/health", "/api/status", "/api/sites", "/api/alarms", "/api/alarms/1", "/api/readings/c1", "/api/beta"]
        documents = {f"GET {path}": client.get(path).json() for path in read}
        number, signed = documents["GET /api/alarms"]["alarms"][0]["id"], {"by": "an engineer", "comment": "seen"}
        until = str(pd.Timestamp.now().date() + pd.Timedelta(days=9))
        documents["POST shelve"] = client.post(f"/api/alarms/{number}/shelve", json=signed | {"until": until}).json()
        documents["POST acknowledge"] = client.post(f"/api/alarms/{number}/acknowledge", json=signed).json()
        reading = {"sensor": "c1", "value": 0.1, "by": "a custodian", "confirmed": True}
        documents["POST /api/readings"] = client.post("/api/readings", json=reading).json()
    return facts | json_keys(documents)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        chapel = stored_site(Path(scratch))
        facts = declared() | json_keys(answers(file_commands(Path(scratch)) | site_commands(chapel))) | served(chapel)
    commit = subprocess.run(["git", "rev-parse", "--short=7", "HEAD"], capture_output=True, text=True, check=True)
    RECORDS.mkdir(exist_ok=True)
    (RECORDS / f"{commit.stdout.strip()}.txt").write_text("\n".join(sorted(facts)) + "\n")
