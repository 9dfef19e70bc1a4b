import re

import pytest

from tests.support.product import Running, answer, make_site, telltale


@pytest.fixture(scope="module")
def finished_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "site"
    return folder, answer("demo", "--once", "--data-dir", folder)


def test_demo_prints_the_status_and_shows_it_on_the_page(finished_demo, browser):
    folder, status = finished_demo
    assert (status["site"], status["rejected"], len(status["sensors"])) == ("st-peters", 0, 44)
    assert (status["state"], status["alarms"]) == ("normal", [])
    assert len(status["modes"]) >= 8  # of ten, three lie within 0.1 Hz
    assert all(entry["samples"] and not entry["silent"] for entry in status["sensors"])
    assert all(entry["low"] < entry["median"] < entry["high"] for entry in status["parameters"])
    reliability = status["reliability"]
    assert reliability["low"] <= reliability["beta"] <= reliability["high"]
    assert reliability["beta"] == pytest.approx(4.39, abs=0.05) and reliability["anchored"]
    assert (reliability["method"], reliability["basis"]) == ("partial-factor ladder", "mean")
    assert reliability["governing"] == "atrium vault: first hinge"
    assert [mode["found_share"] > 0.9 for mode in status["monitoring"]["modes"]] == [True] * 10

    with Running(folder, ready="the page of", command="demo --data-dir") as demo:
        page, errors = browser.new_page(), []
        page.on("console", errors.append)
        page.goto(re.search(r"http://\S+/", demo.log.read_text())[0])
        assert status["state"].capitalize() in page.inner_text("#state")
        assert f"{reliability['beta']:.2f}" in page.inner_text("#reliability")
        assert f"{status['modes'][0]['frequency_hz']:.3f}" in page.inner_text("#modes")
        assert "north-tower" in page.inner_text("#twin") and "simulated" in page.inner_text("body")
        assert page.locator("#gauges svg").count() == 21
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert errors == []
    assert demo.leaves_no_process()


def test_demo_keeps_out_of_a_real_site(tmp_path):
    assert "must not mix" in telltale("demo", "--once", "--data-dir", make_site(tmp_path), code=2).stderr
