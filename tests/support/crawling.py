"""Following every link of a site's pages without a browser."""

import html
import re

from fastapi.testclient import TestClient

from dashboards.language import language
from ingest import times
from service.publishing.report import write_report
from service.web.access import Gate
from service.web.app import create_app


def client_of(site, locale="en"):
    return TestClient(
        create_app(site, Gate(site.web)), base_url="http://127.0.0.1", headers={"Accept-Language": locale}
    )


def crawl(client):
    """The text of every page and chart, by its address. Of windows and comparisons, one of each."""
    texts, waiting = {}, [""]
    while waiting:
        address = waiting.pop(0)
        stem = address.partition("?")[0]
        if address in texts or (stem in ("window", "compare", "logbook") and any(f"{stem}?" in one for one in texts)):
            continue
        answer = client.get(f"/{address}")
        assert answer.status_code == 200, address
        texts[address] = answer.text
        links = re.findall(r'href="(?!data:|tel:|download|photos|reports)([a-z][^"#]*)', answer.text)
        waiting += map(
            html.unescape, links + [f"chart?{one}" for one in re.findall(r'data-asks="([^"]*)', answer.text)]
        )
    return texts


def untranslated(site):
    """The words of results, on any page or in the report, that Italian lacks and that are not the site file's own."""
    italian = language("it")
    italian.say.cache_clear()
    italian.unknown.clear()
    crawl(client_of(site, "it"))
    with site.open_store() as store:
        in_italian = site.model_copy(update={"site": site.site.model_copy(update={"language": "it"})})
        write_report(in_italian, store, times.now() - 30 * times.DAY, times.now())
    own = site.file.read_text()
    return {
        text
        for text in italian.unknown
        if text not in own and not re.fullmatch(r"[-+\d. ]*(mm|MPa|N/mm³|mrad|kN)", text)
    }
