import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.jobs.lanes import process
from service.site.loading import load_site
from tests.support.browsing import visit_all
from tests.support.product import ACCELEROMETER, CRACK_GAUGE, Running, answer, exported, make_site, store_reading
from twin.monitoring.series import Series
from twin.monitoring.thinning import thinned

pytestmark = pytest.mark.slow
MARKUP = "<img src=x onerror=alert(1)></script>"


def test_a_custodian_enters_a_reading_and_an_engineer_acknowledges_its_alarm(tmp_path, browser):
    site = make_site(tmp_path, ACCELEROMETER + CRACK_GAUGE + f'name = "{MARKUP}"\nabove = {{ warning = 2 }}')
    root = f"http://{load_site(site).web.listen}/"
    store_reading(site, "c1", 0.5, seconds_ago=600)
    process(load_site(site))
    with Running(site, "--role", "web", ready="the page of") as service:
        page = browser.new_page(viewport={"width": 360, "height": 700})
        page.goto(root)
        assert "Unknown" in page.inner_text("#state") and "Not configured" in page.inner_text("#reliability")
        page.fill("[name=value]", "2,5")
        page.fill("[name=by]", "custodian")
        page.fill("[name=comment]", "after the storm")
        page.click("#reading button")
        assert "far from the last reading" in page.inner_text("#reading")
        page.check("[name=confirmed]")
        page.click("#reading button")
        assert "Warning" in page.inner_text("#state") and MARKUP in page.inner_text("#alarms")

        page.click("nav >> text=Alarms")
        alarm = page.locator("article", has_text="Threshold")
        alarm.locator("[name=by]").fill("engineer")
        alarm.locator("[name=comment]").fill(MARKUP)
        alarm.locator("button").click()
        assert MARKUP in alarm.locator("q").inner_text()
        texts = visit_all(browser, root, 360)
        assert MARKUP in texts["gauges"]
        page.goto(root + "sensor?id=c1")
        assert all(text in page.inner_text("#by-hand") for text in ("2.5 mm", "custodian", "after the storm"))

        service.kill()
        page.evaluate("refresh()")
        assert page.locator("#lost").is_visible()
    assert [value for _, value in exported(site, "c1")] == [0.5, 2.5]
    worst = answer("alarms", site)["alarms"][0]
    assert (worst["state"], worst["acknowledged_by"], worst["comment"]) == ("acknowledged", "engineer", MARKUP)


@given(st.integers(0, 87_599), st.integers(0, 87_599))
def test_thinning_five_years_keeps_the_peaks(high, low):
    values = np.random.default_rng(0).normal(size=87_600)
    values[[high, low]] = 9, -9
    shown = thinned(Series(np.arange(87_600) / 48, values))
    assert len(shown) < 1300 and (shown.values.max(), shown.values.min()) == (values.max(), values.min())
