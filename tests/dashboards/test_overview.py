import numpy as np
from dashboards.overview import sparkline

from service.site.loading import load_site
from tests.support.product import CRACK_GAUGE, Running, make_site


def test_a_new_site_is_unknown_and_markup_in_a_name_stays_text(tmp_path, browser):
    site = make_site(tmp_path, CRACK_GAUGE + 'name = "<img src=x onerror=alert(1)>"')
    with Running(site, "--role", "web", ready="the page of"):
        page = browser.new_page()
        page.goto(f"http://{load_site(site).web.listen}/")
        assert "Unknown" in page.inner_text("#state") and "<img src=x" in page.inner_text("#alarms")
        assert page.locator("img").count() == 0
        assert "Not configured" in page.inner_text("#reliability")


def test_a_sparkline_keeps_a_lone_peak_and_breaks_at_a_gap():
    when = np.r_[0:40_000, 60_000:100_000]
    line = sparkline(when, (when == 20_000) * 5.0)
    assert "L30 2.0V28.0" in line["path"] and line["path"].count("M") == 2
