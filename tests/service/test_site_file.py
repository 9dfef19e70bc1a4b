import re

import pytest

from ingest import times
from ingest.errors import InputError
from service.site.drafting import draft_site
from service.site.loading import load_site
from tests.support.product import answer, make_site, telltale


@pytest.fixture
def basilica(tmp_path):
    draft_site(tmp_path, "st-peters")
    return tmp_path


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (
            "sample_rate_hz = 50",
            "sampel_rate_hz = 50",
            "sensors[1].sampel_rate_hz: unknown key; did you mean 'sample_rate_hz'?",
        ),
        ('kind = "humidity"', 'kind = "humidty"', "did you mean 'humidity'?"),
        (
            'unit = "mm"',
            'unit = "furlong"',
            "unknown unit 'furlong' for a sensor of kind crack_gauge; choose from mm, m, cm",
        ),
        ('unit = "degC"', 'unit = "mm"', "unknown unit 'mm' for a sensor of kind temperature"),
        (
            'measured_modes = "measured_modes.csv"',
            'measured_modes = "measured.csv"',
            "did you mean 'measured_modes.csv'?",
        ),
        ('timezone = "Europe/Rome"', 'timezone = "Europe/Roma"', "did you mean 'Europe/Rome'?"),
        ('zone = "towers"', 'zone = "tower"', "model.blocks[2].zone: there is no zone 'tower'; did you mean 'towers'?"),
        (
            'sensor = "tie-floor-2"',
            'sensor = "crack-vault-1"',
            "there is no tie_rod_strain or load_cell sensor 'crack-vault-1'",
        ),
        ('id = "P41y"', 'id = "p41X"', "'p41X' is used twice"),
        ('id = "P41y"', 'id = "a/#"', "must begin with a letter or digit"),
        ("young_mpa = 1000", "young_mpa = 1e9", "less than or equal to 1000000"),
        ("young_mpa = 1000", "young_mpa = nan", "finite"),
        ("[reliability]", "[reliabilty]", "did you mean 'reliability'?"),
        ("anchor_beta = 4.39", "anchor_beta = 4,39", "write numbers with a decimal point"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_cure(basilica, right, wrong, message):
    text = (basilica / "site.toml").read_text()
    line = text[: text.index("\n" + right)].count("\n") + 2
    (basilica / "site.toml").write_text(text.replace("\n" + right, "\n" + wrong, 1))
    with pytest.raises(InputError, match=re.escape(message)) as error:
        load_site(basilica)
    assert f"line {line}" in str(error.value).splitlines()[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_saved_by_a_windows_editor(basilica, encoding):
    clean = load_site(basilica).model_dump()
    (basilica / "site.toml").write_bytes((basilica / "site.toml").read_text().replace("\n", "\r\n").encode(encoding))
    assert load_site(basilica).model_dump() == clean


def test_a_secret_in_the_site_file_is_refused_and_not_repeated(tmp_path):
    site = make_site(tmp_path, mqtt='username = "u"\npassword = "hunter2"')
    said = telltale("check", site, code=2).stderr
    assert 'env = "NAME"' in said and "hunter2" not in said


def test_times_are_the_sites_unless_they_name_a_zone(tmp_path):
    entries = "calibration = [{ since = 2025-03-01 }, { since = 2025-07-01T10:00:00Z }]"
    site = load_site(make_site(tmp_path, f'[[sensors]]\nid = "c1"\nkind = "crack_gauge"\nunit = "mm"\n{entries}'))
    assert [times.iso(entry.since) for entry in site.sensors[0].calibration] == [
        "2025-02-28T23:00:00Z",
        "2025-07-01T10:00:00Z",
    ]


def test_init_check_and_a_site_that_has_heard_nothing(tmp_path):
    telltale("init", tmp_path / "San Zeno")
    assert answer("check", tmp_path / "San Zeno")["site"] == "San_Zeno"
    assert "there already" in telltale("init", tmp_path / "San Zeno", code=2).stderr
    status = answer("status", tmp_path / "San Zeno")
    assert (status["state"], status["reliability"], status["modes"]) == ("unknown", None, [])
    assert "for trials" in status["notes"][0]
    assert "telltale init" in telltale("status", tmp_path / "nowhere", code=2).stderr


def test_check_meshes_the_model(basilica):
    text = (basilica / "site.toml").read_text()
    (basilica / "site.toml").write_text(text.replace("position = [118, -15, 27]", "position = [870, -15, 27]", 1))
    assert "sensor 'P41x' is 750.0 m from the nearest masonry" in telltale("check", basilica, code=2).stderr
