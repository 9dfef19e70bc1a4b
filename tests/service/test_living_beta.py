"""A chapel through 15 months and then damage. Its truth has another mesh and other stiffnesses than its twin."""

import csv

import numpy as np
import pytest

from ingest import times
from ingest.measurements import Batch, Reading
from ingest.times import HOUR
from service import records
from service.baseline import set_baseline
from service.jobs.lanes import process
from service.site.loading import load_site
from service.site.twin_inputs import build_structure
from service.status import site_status
from tests.support import climate
from tests.support.product import ACCELEROMETER, CRACK_GAUGE, answer, make_site, sensor, telltale
from twin.fem.eigen import natural_modes
from twin.modal.mode import Mode

PLACES = [([0, 0, 8], "x"), ([0, 0, 8], "y"), ([0, 14, 8], "x"), ([5.8, 7, 9.6], "z"), ([0, 7, 4], "x")]
CHAPEL = (
    "".join(
        ACCELEROMETER.replace("a1", f"a{n}") + f'position = {place}\ndirection = "{way}"\n'
        for n, (place, way) in enumerate(PLACES)
    )
    + CRACK_GAUGE
    + 'section = "nave"\nspread_per_opening = 4\n'
    + sensor("t1", "temperature", "degC")
    + """
[model]
element_size_m = 1.8
zones = [
    { name = "walls", young_mpa = 1500, unit_weight_kn_m3 = 17, compressive_strength_mpa = 2 },
    { name = "vault", young_mpa = 1500, unit_weight_kn_m3 = 17, compressive_strength_mpa = 2 },
]
blocks = [{ zone = "walls", x = [0, 11.6], y = [0, 14], z = [0, 8] }]
vaults = [{ zone = "vault", axis = "y", thickness_m = 0.6, x = [1.8, 9.8], y = [0, 14], z = [5, 9] }]
openings = [{ x = [1.8, 9.8], y = [0, 14], z = [0, 5] }]
fixed = [{ x = [0, 11.6], y = [0, 14], z = [0, 0] }]
frequency_error = 0.04
[reliability]
basis = "mean"
[[sections]]
name = "nave"
vault_zone = "vault"
wall_zone = "walls"
span_m = 8
rise_m = 4
thickness_m = 0.6
wall_thickness_m = 1.8
wall_height_m = 5
backing_height_m = 2.5
fill_height_m = 4.8
anchor_beta = 4.8
"""
)


class Chapel:
    def __init__(self, folder):
        self.folder = make_site(folder, CHAPEL)
        self.site, self.rng = load_site(self.folder), np.random.default_rng(0)
        finer = self.site.model.model_copy(update={"element_size_m": 1.3})
        self.truth = build_structure(self.site.model_copy(update={"model": finer}))
        days, self.air = climate.weather(self.rng, 2, mean=18)
        self.when = times.now() // HOUR * HOUR + (np.arange(len(days)) - 24 * 490) * HOUR
        self.season, self.wall = climate.frequency(self.rng, self.air), climate.in_the_wall(self.air, 1.0)

    def feed(self, first, stop, walls=1.0, opening=0.0):
        true = natural_modes(self.truth, np.array([0.9 * walls, 1.1]), 4)
        shapes = [
            dict(zip(self.truth.probe_names, s / abs(s).max(), strict=True))
            for s in (self.truth.probes @ true.vectors).T
        ]
        with self.site.open_store() as store, store.transaction():
            for row in range(24 * first, 24 * stop, 4):
                when, hz = int(self.when[row]), true.frequencies_hz * (self.season[row] + self.rng.normal(0, 0.001, 4))
                crack = opening - 0.01 * self.wall[row] + self.rng.normal(0, 0.003)
                store.add(Batch([Reading("t1", when, self.air[row]), Reading("c1", when, crack)]))
                data = records.encode_modes([Mode(f, shape=shape) for f, shape in zip(hz, shapes, strict=True)])
                store.results.put(records.MODES, when, {**data, "end": when, "reason": None, "provenance": {}})
        process(self.site)
        with self.site.open_store() as store:
            status = site_status(self.site, store)
        assert not [alarm for alarm in status["alarms"] if "failed" in alarm["message"]]
        return status, status["reliability"]["sections"][0]


def test_damage_moves_beta_and_a_new_baseline_does_not_restore_it(tmp_path):
    chapel = Chapel(tmp_path)
    assert chapel.feed(0, 440)[1]["beta"] == pytest.approx(4.8, abs=0.05)

    status, damaged = chapel.feed(440, 460, walls=0.85, opening=0.3)
    worst = status["damage"][0]
    assert worst["zone"] == "walls" and worst["probability"] > 0.95 and worst["low"] < -0.15 < worst["high"]
    assert damaged["account"]["stiffness"] < -0.05 and damaged["account"]["cracks"] < -0.05
    assert damaged["spread_mm"] == pytest.approx(1.2, rel=0.1)
    assert "from cracks" in next(alarm["message"] for alarm in status["alarms"] if alarm["kind"] == "reliability")

    with chapel.site.open_store() as store:
        set_baseline(chapel.site, store, int(chapel.when[24 * 441]), None, "repointed", "an engineer")
    status, after = chapel.feed(460, 490, walls=0.85, opening=0.3)
    assert "novelty" not in [alarm["kind"] for alarm in status["alarms"]]
    assert after["beta"] == pytest.approx(damaged["beta"], abs=0.05)
    assert after["anchor"] == damaged["anchor"]

    (spread,), (tied,) = (
        answer("what-if", chapel.folder, *flags)["sections"]
        for flags in (["--spread", "nave:2"], ["--add-tie", "nave:0.5:40:3"])
    )
    assert spread["change"] < -0.05 and tied["change"] > 0.05
    anchors = answer("anchor", chapel.folder, "--reason", "a new assessment", "--by", "an engineer")["anchors"]
    assert len(anchors) == 2 and anchors[1]["factor"] > anchors[0]["factor"]
    assert answer("status", chapel.folder)["reliability"]["beta"] == pytest.approx(4.8, abs=0.03)


def test_design_tables_peak_at_the_published_design_strengths(tmp_path):
    telltale("tables", make_site(tmp_path, CHAPEL), "--out", tmp_path, "--betas", "4.26")
    factor = answer("analyse", "factors", "--beta", 4.26, "--cov", 0.2)["gamma_M"]
    rows = list(csv.DictReader((tmp_path / "tables.csv").read_text().splitlines()))
    peaks = [
        max(float(row["stress_pa"]) for row in rows if row["sense"] == sense) for sense in ("compression", "tension")
    ]
    assert peaks == pytest.approx([2e6 / factor, 2e5 / factor]) and factor == pytest.approx(1.716, abs=0.002)
    assert (tmp_path / "beta-4.26.inp").read_text().count("*Concrete Tension Stiffening") == 2
