import json
import re
import shutil

import pytest

from service.site.loading import load_site
from tests.support.browsing import visit_all
from tests.support.crawling import untranslated
from tests.support.grafana import check_schema, queries_without_rows
from tests.support.product import Running, answer, make_site, store_reading, telltale

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("demo")]


@pytest.fixture(scope="module")
def finished_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "site"
    return folder, answer("demo", "--once", "--data-dir", folder, timeout=1500)


@pytest.mark.long
def test_demo_prints_the_status(finished_demo):
    _, status = finished_demo
    assert (status["site"], status["rejected"], len(status["sensors"])) == ("st-peters", 0, 44)
    assert (status["state"], status["alarms"]) == ("normal", [])
    assert len(status["modes"]) >= 8  # of ten, three lie within 0.1 Hz
    assert all(entry["samples"] and not entry["silent"] for entry in status["sensors"])
    assert all(entry["low"] < entry["median"] < entry["high"] for entry in status["parameters"])
    reliability = status["reliability"]
    assert reliability["low"] <= reliability["beta"] <= reliability["high"]
    assert (reliability["method"], reliability["anchored"]) == ("annual", False)
    collapse = {s["section"]: s for s in reliability["limit_states"] if s["section"] and s["kind"] == "collapse"}
    assert reliability["beta"] == min(state["beta"] for state in collapse.values())
    assert all(state["beta"] == state["baseline_beta"] for state in collapse.values())  # after 450 healthy days
    commissioned = [state["commissioned_beta"] for state in reliability["limit_states"] if state["commissioned_beta"]]
    assert commissioned == [4.39, 4.87, 4.62] and reliability["beta"] not in commissioned
    assert [mode["found_share"] > 0.9 for mode in status["monitoring"]["modes"]] == [True] * 10
    assert 0 < status["seismic"]["beta"] != reliability["beta"]


@pytest.mark.long
def test_every_page_on_a_desktop_and_on_a_phone(finished_demo, browser):
    folder, status = finished_demo
    with Running(folder, ready="the page of", command="demo --data-dir") as demo:
        root = re.search(r"http://\S+/", demo.log.read_text())[0]
        for width in (1280, 360):
            texts = visit_all(browser, root, width)
            assert all("simulated" in text for text in texts.values())
            assert "Normal" in texts[""] and f"{status['reliability']['beta']:.2f}" in texts[""]
            assert "north-tower" in texts["twin"] and "Why it has moved" in texts["reliability"]
            assert f"{status['seismic']['beta']:.2f}" in texts["earthquakes"]
            assert "Its measured shape" in texts["mode"] and "Stabilisation diagram" in texts["window"]
        assert "Normale" in visit_all(browser, root, 360, "it-IT")[""]
    assert demo.leaves_no_process()


@pytest.mark.long
def test_nothing_of_the_demo_is_left_untranslated(finished_demo):
    assert untranslated(load_site(finished_demo[0])) == set()


@pytest.mark.long
def test_the_report_is_one_file_that_needs_nothing_else(finished_demo, browser, tmp_path):
    telltale("report", finished_demo[0], "--out", tmp_path / "report.html")
    page, asked = browser.new_page(), []
    page.on("request", lambda request: request.url.startswith("data:") or asked.append(request.url))
    page.goto((tmp_path / "report.html").as_uri())
    assert len(asked) == 1 and page.pdf().startswith(b"%PDF")
    text = page.inner_text("body")
    assert "simulated" in text and "Assumptions" in text and f"{finished_demo[1]['reliability']['beta']:.2f}" in text


@pytest.mark.long
def test_every_grafana_query_has_rows(finished_demo, influxd, tmp_path):
    folder = shutil.copytree(finished_demo[0], tmp_path / "site")
    with (folder / "site.toml").open("a") as file:
        file.write(f'\n[influxdb]\nurl = "{influxd.url}"\n')
    store_reading(folder, "crack-vault-1", 9.0)  # an alarm, for the annotations
    telltale("process", folder)
    telltale("grafana", "export", folder, "--out", tmp_path / "out")
    boards = [json.loads(path.read_text()) for path in (tmp_path / "out").glob("*.json")]
    assert len(boards) == 4
    for board in boards:
        check_schema(board)
        assert queries_without_rows(board, influxd) == []


def test_demo_keeps_out_of_a_real_site(tmp_path):
    assert "must not mix" in telltale("demo", "--once", "--data-dir", make_site(tmp_path), code=2).stderr
