"""An engineer's way through the pages, in a browser."""

import csv
import io
import time

import numpy as np
import pytest
from PIL import Image

from ingest import times
from ingest.measurements import Batch, Reading
from service.jobs.lanes import process
from service.site.loading import load_site
from tests.support.browsing import drawn, visiting
from tests.support.crawling import untranslated
from tests.support.product import CRACK_GAUGE, Running, make_site, sensor, store_reading, telltale

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("investigating")]
MARKUP = "<img src=x onerror=alert(1)></script>"
BODY = f"""{CRACK_GAUGE}name = "{MARKUP}"
above = {{ warning = 2 }}
{sensor("air", "temperature", "degC")}
[[contacts]]
role = "engineer"
name = "the diocese's engineer"
phone = "+39 06 0000"
[[drawings]]
name = "West front"
file = "front.png"
sensors = {{ c1 = [25, 40], air = [100, 0] }}
"""
PLOT = "document.querySelector('#measured .plot')"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Two hundred days of ten-minute readings, the last of which is past its threshold."""
    folder = make_site(tmp_path_factory.mktemp("investigating"), BODY)
    Image.new("RGB", (800, 400), "tan").save(folder / "front.png")
    site, rng = load_site(folder), np.random.default_rng(0)
    when = times.now() // (10 * times.MINUTE) * 10 * times.MINUTE - 10 * times.MINUTE * np.arange(200 * 144)[::-1]
    air = 12 + 5 * np.sin(when / times.DAY * 2 * np.pi) + rng.normal(0, 0.3, len(when))
    opening = np.r_[(1 - 0.01 * air + rng.normal(0, 0.002, len(when)))[:-1], 2.5]
    with site.open_store() as store:
        for name, values in (("air", air), ("c1", opening)):
            store.add(Batch([Reading(name, *row) for row in zip(when.tolist(), values.tolist(), strict=True)]))
    process(site)
    with Running(folder, "--role", "web", ready="the page of"):
        yield folder, f"http://{site.web.listen}/", when, opening


@pytest.mark.parametrize(("width", "locale"), [(1280, "en-GB"), (360, "en-GB"), (1280, "it-IT"), (360, "it-IT")])
def test_from_an_alarm_to_a_day_of_its_sensor_and_into_the_logbook(served, browser, tmp_path, width, locale):
    (folder, root, when, opening), is_italian = served, locale == "it-IT"
    day = times.local_text(when[-144 * 9], load_site(folder).zone)[:10]
    with visiting(browser, root, width, locale, timezone_id="Asia/Tokyo") as page:
        page.goto(root + "alarms")
        assert ("Soglia" if is_italian else "Threshold") in drawn(page)
        page.click("#open .subjects a")
        assert MARKUP in drawn(page) and page.evaluate(f"{PLOT}.data[0].x.length") < 3000
        assert page.evaluate(f"Math.max(...{PLOT}.data[0].y)") >= 2.5

        page.fill("#period [name=start]", f"{day}T00:00")
        page.fill("#period [name=end]", f"{day}T23:59")
        page.wait_for_selector("#measured [data-period*='end=']")
        page.reload()
        assert ("sono mostrati tutti" if is_italian else "every value is shown") in drawn(page)
        own = [times.local_text(one, load_site(folder).zone)[:10] == day for one in when[-144 * 11 :]]
        assert page.evaluate(f"{PLOT}.data[0].y") == pytest.approx(opening[-144 * 11 :][own])
        assert page.evaluate(f"{PLOT}.data[0].x[0]") == f"{day}T00:00:00"
        table = page.request.get(page.evaluate("document.querySelector('#measured a[download]').href")).text()
        assert [float(row["value"]) for row in csv.DictReader(io.StringIO(table))] == page.evaluate(
            f"{PLOT}.data[0].y.map(y => +y.toPrecision(12))"
        )

        address, text = page.url, f"{width} {locale} {MARKUP}"
        Image.new("RGB", (3000, 2000), (width // 10, 0, 100 * is_italian)).save(tmp_path / "photo.png")
        page.click("#entries > p a")
        page.fill("#new [name=text]", text)
        page.select_option("#new [name=kind]", "scaffolding")
        page.fill("#new [name=time]", f"{day}T10:30")
        page.fill("#new [name=by]", "the foreman")
        page.set_input_files("#new [name=photos]", tmp_path / "photo.png")
        page.click("#new button")
        assert text in drawn(page)
        photo = page.request.get(root + page.locator("article", has_text=text).locator("img").get_attribute("src"))
        assert photo.headers["content-type"] == "image/jpeg"
        page.goto(address)
        assert text in drawn(page)
        marks = page.evaluate(f"{PLOT}.layout.annotations.filter(a => a.hovertext.includes('{width} {locale}'))")
        assert [(m["x"], m["text"]) for m in marks] == [
            (f"{day}T10:30:00", "ponteggio" if is_italian else "scaffolding")
        ]

    today = times.local_text(times.now() + times.DAY, load_site(folder).zone)[:10]
    telltale("report", folder, "--start", day, "--end", today, "--out", tmp_path / "report.html")
    with visiting(browser, tmp_path.as_uri(), width) as page:
        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator("#logbook article", has_text=text).locator("img").evaluate("img => img.naturalWidth") == 700
        assert "the diocese's engineer" in page.inner_text("#tasks") and "past its limit" in page.inner_text("#tasks")
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_dragging_fetches_the_detail_for_every_chart_and_a_new_reading_appears(served, browser):
    folder, root, *_ = served
    with visiting(browser, root, 1280) as page:
        page.goto(root)
        image, mark = (page.locator(one).first.bounding_box() for one in (".drawing img", ".drawing a"))
        assert mark["x"] < image["x"] + 0.25 * image["width"] < mark["x"] + mark["width"]
        page.click(".drawing a")
        drawn(page)
        box = page.locator("#measured .nsewdrag").bounding_box()
        page.mouse.move(box["x"] + 0.9 * box["width"], box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.93 * box["width"], box["y"] + 50, steps=3)
        page.mouse.up()
        page.wait_for_selector("body:not(:has(.live:not([data-period*='start='])))")
        assert "start=" in page.url and "every value is shown" in page.inner_text("#measured")
        page.click("#measured a[href*='against=air']")
        drawn(page)
        x, y = page.evaluate("(({x, y}) => [x, y])(document.querySelector('.plot').data[0])")
        assert "start=" in page.url and np.polyfit(x, y, 1)[0] == pytest.approx(-0.01, rel=0.02)

        page.goto(root + "sensor?id=c1&days=1")
        drawn(page)
        store_reading(folder, "c1", 2.75)
        for _ in range(300):
            if page.evaluate(f"{PLOT}.data[0].y.at(-1)") == 2.75:
                break
            time.sleep(0.1)
        assert page.evaluate(f"{PLOT}.data[0].y.at(-1)") == 2.75


def test_nothing_is_left_untranslated(served):
    assert untranslated(load_site(served[0])) == set()
