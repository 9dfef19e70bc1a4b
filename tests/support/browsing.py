"""Opening pages as a visitor would."""

PAGES = ["", "alarms", "reliability", "dynamics", "gauges", "twin", "earthquakes"]


def visit_all(browser, root, width):
    """Each page's text. None may log an error, ask another host for anything, or be wider than the screen."""
    page, faults, texts = browser.new_page(viewport={"width": width, "height": 800}), [], {}
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("request", lambda request: request.url.startswith((root, "data:", "blob:")) or faults.append(request.url))
    for name in PAGES:
        assert page.goto(root + name).status == 200
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        assert page.locator(".chart .main-svg").count() >= page.locator(".chart").count()
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        assert page.locator("img[src=x]").count() == 0
        texts[name] = page.inner_text("body")
    page.close()
    assert faults == []
    return texts
