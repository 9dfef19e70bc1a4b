"""Opening pages as a visitor would."""

from contextlib import contextmanager

PAGES = ["", "alarms", "reliability", "dynamics", "gauges", "twin", "earthquakes", "logbook", "compare", "window"]


@contextmanager
def visiting(browser, root, width, locale="en-GB", **options):
    """A page that may not log an error, nor ask another host for anything."""
    page, faults = browser.new_page(viewport={"width": width, "height": 800}, locale=locale, **options), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("request", lambda request: request.url.startswith((root, "data:", "blob:")) or faults.append(request.url))
    try:
        yield page
    finally:
        page.close()
    assert faults == []


def drawn(page):
    """Its text, once every chart is drawn. It must be no wider than the screen."""
    page.wait_for_selector("body[data-drawn]", timeout=120_000)
    assert page.locator(".chart:not(:has(.main-svg)), .plot:not(:has(.main-svg))").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"], page.url
    assert page.locator("img[src=x]").count() == 0
    return page.inner_text("body")


def visit_all(browser, root, width, locale="en-GB"):
    """The text of each page, and of the first sensor, mode and limit state that any of them links to."""
    texts, addresses = {}, {name: name for name in PAGES}
    with visiting(browser, root, width, locale) as page:
        while name := next(([name] for name in addresses if name not in texts), None):
            assert page.goto(root + addresses[name[0]]).status == 200
            texts[name[0]] = drawn(page)
            for address in page.eval_on_selector_all("a[href*='?id=']", "all => all.map(a => a.getAttribute('href'))"):
                addresses.setdefault(address.partition("?")[0], address)
    return texts
