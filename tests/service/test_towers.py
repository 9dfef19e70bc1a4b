"""Towers, walls, piers and domes as a site has them: from the first command to an alarm."""

import numpy as np
import pytest
from fastapi.testclient import TestClient

from ingest import times
from ingest.errors import InputError
from ingest.measurements import Batch, Readings
from ingest.times import HOUR
from service.jobs.lanes import process
from service.publishing.report import write_report
from service.publishing.status import site_status
from service.reliability.masonry import build_member
from service.results import ledger
from service.site.loading import load_site
from service.web.access import Gate
from service.web.app import create_app
from tests.support import climate
from tests.support.browsing import PAGES
from tests.support.crawling import untranslated
from tests.support.product import answer, make_site, sensor, telltale

MASONRY = "unit_weight_kn_m3 = 18\ncompressive_strength_mpa = 3.2\n"
TOWER = f'[[towers]]\nname = "tower"\n{MASONRY}height_m = 36\nwidth_m = 6\nwall_m = 1.4\nlean_deg = -2.2\n'
WALL = f'[[walls]]\nname = "front"\n{MASONRY}height_m = 10\nthickness_m = 0.9\nlength_m = 10\nfaces = "-x"\n'
WALL += "bearings = [{ height_m = 8, load_kn_m = 20, thrust_kn_m = 6 }]\n"
DOME = f'[[domes]]\nname = "dome"\n{MASONRY}span_m = 20\nthickness_m = 0.8\nmeridian_cracks = 16\n'
ROD = '[[tie_rods]]\nname = "r"\nsensor = "g"\ndiameter_mm = 25\nyield_mpa = 220\nreference_force_kn = 40\n'
ROD += 'wall = "front"\nheight_m = 8\nlength_m = 12\n'
SEISMIC = (
    '[seismic]\nground = "C"\ntarget = 4\nhazard = [{ years = 50, pga_g = 0.06 }, { years = 475, pga_g = 0.16 }]\n'
)


def after_a_step(folder, body, step, level=0.0, scatter=0.003):
    """The site, and its status, three days after the gauge g has stepped."""
    site, rng = load_site(make_site(folder, body + sensor("air", "temperature", "degC"))), np.random.default_rng(0)
    air, when = climate.weather(rng, 1)[1][:1200], times.now() + (np.arange(1200) - 1199) * HOUR
    values = level + scatter * (air + rng.standard_normal(1200)) + step * (np.arange(1200) >= 1128)
    with site.open_store() as store:
        store.add(Batch(series=[Readings("g", when, values), Readings("air", when, air)]))
        process(site)
        assert ledger.failures(store) == {}
        return site, site_status(site, store)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "harmful", "level", "cause"),
    [
        (TOWER + sensor("g", "tilt", "mrad", 'direction = "x"'), -6, 0, "lean"),
        (WALL + sensor("g", "tilt", "deg", 'direction = "-x"'), 0.3, 0, "lean"),
        (WALL + sensor("g", "crack_gauge", "mm", 'member = "front"\nposition = [0, 0, 6]'), 25, 30, "lean"),
        (DOME + sensor("g", "crack_gauge", "mm", 'member = "dome"'), 12, 20, "cracks"),
        (WALL + ROD + sensor("g", "load_cell", "kN"), -15, 40, "tie_rods"),
    ],
    ids=["tower by tilt", "wall by tilt", "wall by crack", "dome by crack", "wall by tie"],
)
def test_a_gauge_lowers_beta_one_way_and_never_raises_it(tmp_path, body, harmful, level, cause):
    states = []
    for step in (harmful, -harmful):
        (tmp_path / str(step)).mkdir()
        status = after_a_step(tmp_path / str(step), body, step, level)[1]
        states.append(status.reliability.limit_states[0])
        if step == harmful:
            assert any("β has fallen" in alarm.message for alarm in status.alarms)
    worse, other = states
    assert worse.beta < worse.baseline_beta - 0.15 and min(worse.account, key=worse.account.get) == cause
    assert other.baseline_beta - 0.1 < other.beta <= other.baseline_beta


@pytest.mark.slow
def test_a_tower_reaches_pages_and_report_with_its_seismic_beta_and_what_if(tmp_path):
    site, status = after_a_step(tmp_path, TOWER + SEISMIC + sensor("g", "tilt", "mrad"), 4)
    overturning = status.reliability.limit_states[0]
    assert overturning.leaning.lean_deg == pytest.approx(2.2 + np.degrees(0.004), abs=0.01)
    assert status.seismic.beta == overturning.seismic.beta < 4
    assert any("seismic β is below its target" in alarm.message for alarm in status.alarms)
    client = TestClient(create_app(site, Gate(site.web)), base_url="http://127.0.0.1")
    texts = {page: client.get(f"/{page}").text for page in PAGES}
    with site.open_store() as store:
        report = write_report(site, store, times.now() - 40 * times.DAY, times.now()).html
    assert all(
        "Line of thrust of tower" in text and "would collapse" in text for text in (texts["reliability"], report)
    )
    assert f"seismic β {status.seismic.beta:.2f}" in texts["earthquakes"] and "Control chart: Tilts" in texts["gauges"]
    (supposed,) = answer("what-if", site.file.parent, "--lean", "tower:0.5")["sections"]
    assert supposed["now"] == status.reliability.beta and supposed["change"] < -0.3


@pytest.mark.long
def test_two_commands_give_a_drawn_tower_and_its_beta_and_a_church_takes_under_thirty_lines(tmp_path):
    telltale("init", tmp_path / "tower", "--tower", "36,7,6,1.4")
    found = answer("assess", tmp_path / "tower", "--plot", tmp_path / "thrust.png")
    assert [one["id"].rpartition("/")[2] for one in found["limit_states"]] == [
        "overturning",
        "crushing",
        "leaning-instability",
    ]
    assert 4 < found["beta"] < 7 and (tmp_path / "tower" / "model.png").stat().st_size > 20_000
    telltale("init", tmp_path / "church", "--church", "22,8,7,1.4")
    assert len((tmp_path / "church" / "site.toml").read_text().splitlines()) < 30
    checked = answer("check", tmp_path / "church", "--plot", tmp_path / "church.svg")
    assert (checked["sections"], checked["members"], checked["disagreements"]) == (1, 1, [])
    assert answer("analyse", "tower", "--height", 36, "--width", 6)["collapse_lean_deg"] == pytest.approx(
        6.92, abs=0.02
    )
    assert answer("analyse", "dome", "--radius", 10, "--thickness", 1)["least_thickness_m"] == pytest.approx(
        0.428, abs=0.002
    )


def test_a_piers_stress_from_the_twin_is_its_share_of_the_weight(tmp_path):
    legs = ", ".join(f'{{ zone = "s", x = [{x}, {x + 1}], y = [0, 1], z = [0, 6] }}' for x in (0, 5))
    body = f"""[model]
        element_size_m = 0.5
        zones = [{{ name = "s", young_mpa = 2000, unit_weight_kn_m3 = 20, compressive_strength_mpa = 3 }}]
        blocks = [{legs}, {{ zone = "s", x = [0, 6], y = [0, 1], z = [6, 10] }}]
        fixed = [{{ x = [0, 6], y = [0, 1], z = [0, 0] }}]
        [[piers]]
        name = "p"
        zone = "s"
        height_m = 6
        width_m = 1
        position = [0.5, 0.5, 0]
    """
    site = load_site(make_site(tmp_path, body))
    assert build_member(site, site.piers[0], None).stress == pytest.approx(20e3 * (6 + 12), rel=0.01)
    misplaced = make_site(tmp_path, body.replace("[0.5, 0.5, 0]", "[3, 0.5, 0]"))
    assert "no masonry there" in telltale("check", misplaced, code=2).stderr


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (TOWER.replace(MASONRY, ""), "give it a zone"),
        (TOWER.replace("wall_m = 1.4", "wall_m = 140"), "at most half its width"),
        (TOWER + TOWER, "used twice"),
        (TOWER + sensor("g", "tilt", "mrad", 'member = "towr"'), "did you mean 'tower'"),
        (TOWER + sensor("g", "crack_gauge", "mm", 'member = "tower"'), "no wall or dome"),
        (WALL.replace("height_m = 8", "height_m = 18"), "misses the wall"),
        (DOME + "hoops = [{ height_m = 12, capacity_kn = 100 }]", "misses the dome"),
        (WALL + ROD.replace("length_m = 12", "") + sensor("g", "load_cell", "kN"), "needs its length_m"),
        (WALL + ROD + sensor("g", "tie_rod_strain", "ue"), "reference_strain: missing"),
    ],
)
def test_a_mistake_in_a_members_table_is_named(tmp_path, body, words):
    with pytest.raises(InputError, match=f"(?i){words}"):
        load_site(make_site(tmp_path, body))


@pytest.mark.long
@pytest.mark.parametrize("scenario", ["healthy", "tilt-growth"])
def test_the_tower_demo_alarms_only_when_its_tilt_speeds_up(tmp_path, scenario):
    status = answer("demo", "--site", "tower", "--scenario", scenario, "--once", "--data-dir", tmp_path / "site")
    assert untranslated(load_site(tmp_path / "site")) == set()
    rate = next(trend for trend in status["monitoring"]["trends"] if trend["sensor"] == "tilt-x")["rate_per_year"]
    assert status["update"]["usable"] and len(status["reliability"]["limit_states"]) == 3
    if scenario == "healthy":
        assert status["state"] == "normal" and rate == pytest.approx(0.02, abs=0.02)
    else:
        assert {alarm["kind"] for alarm in status["alarms"]} == {"novelty", "trend", "reliability"}
        assert rate == pytest.approx(3.02, abs=0.15) and status["outlook"]["crossing_year"]
