import re

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from service.site.loading import load_site
from service.web.api import api_routes
from service.web.charts import chart_routes
from service.web.forms import form_routes
from service.web.pages import page_routes
from tests.support.product import CRACK_GAUGE, Running, answer, make_site, store_reading, telltale

USERS = "".join(
    f'[[web.users]]\nname = "{name}"\npassword = {{ file = "password" }}\nmay = {may}\n'
    for name, may in (("viewer", []), ("engineer", ["acknowledge", "record"]))
)
PASSWORD = "s3cret-wörd"
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("web")]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = make_site(tmp_path_factory.mktemp("web"), USERS + CRACK_GAUGE + "above = { warning = 2 }")
    (folder / "password").write_text(PASSWORD + "\n")
    store_reading(folder, "c1", 2.5, seconds_ago=60)
    with (
        Running(folder, "--role", "web", ready="the page of") as service,
        httpx.Client(base_url=f"http://{load_site(folder).web.listen}", trust_env=False) as client,
    ):
        yield folder, client
    assert "s3cret" not in service.log.read_text()


def test_every_route_but_health_needs_credentials(guarded):
    folder, client = guarded
    groups = api_routes, page_routes, chart_routes, form_routes
    routes = [route for group in groups for route in group(load_site(folder)).routes]
    asked = [(method, re.sub(r"{\w+}", "1", route.path)) for route in routes for method in route.methods]
    for method, path in [*asked, ("GET", "/openapi.json"), ("GET", "/api/sites"), ("GET", "/nothing")]:
        for prefix in ("", "/sites/tower"):
            assert client.request(method, prefix + path).status_code == (200 if path == "/health" else 401), path
    assert client.get("/", auth=("viewer", "wrong")).status_code == 401
    assert "s3cret" not in client.get("/", auth=("viewer", PASSWORD)).text


def test_viewing_and_acknowledging_are_separate_rights(guarded):
    folder, client = guarded
    viewer, engineer = ("viewer", PASSWORD), ("engineer", PASSWORD)
    (alarm,) = client.get("/api/alarms", auth=viewer).json()["alarms"]
    path, said = f"/api/alarms/{alarm['id']}/acknowledge", {"comment": "seen", "by": "another"}
    assert client.post(path, json=said, auth=viewer).status_code == 403
    assert client.post("/api/readings", json={"sensor": "c1", "value": 2.4}, auth=viewer).status_code == 403
    assert client.post(path, json=said, auth=engineer).json()["acknowledged_by"] == "engineer"
    assert answer("alarms", folder, "--trail")["alarms"][0]["events"][-1]["message"] == "seen"
    assert client.post("/api/alarms/99/acknowledge", json={}, auth=engineer).status_code == 404


def test_requests_from_another_site_change_nothing(guarded):
    _, client = guarded
    engineer, reading = ("engineer", PASSWORD), {"sensor": "c1", "value": "2.6"}
    token = re.search(r'name="token" value="(\w+)"', client.get("/", auth=engineer).text)[1]
    foreign = {"Origin": "https://example.org"}
    assert client.post("/", data=reading, auth=engineer).status_code == 403
    assert client.post("/", data=reading | {"token": token}, auth=engineer, headers=foreign).status_code == 403
    assert client.post("/api/readings", json=reading, auth=engineer, headers=foreign).status_code == 403
    assert client.post("/api/readings", content=b"x" * 60_000, auth=engineer).status_code == 413
    assert client.get("/api/readings/c1", auth=engineer).json()["values"] == [2.5]
    assert client.post("/", data=reading | {"token": token}, auth=engineer).status_code == 303


def test_openapi_and_metrics(guarded):
    _, client = guarded
    assert "/api/status" in client.get("/openapi.json", auth=("viewer", PASSWORD)).json()["paths"]
    families = text_string_to_metric_families(client.get("/metrics", auth=("viewer", PASSWORD)).text)
    samples = [sample for family in families for sample in family.samples]
    assert [(s.labels, s.value) for s in samples if s.name == "telltale_state"] == [({"site": "tower"}, 3)]


def test_another_address_than_loopback_is_refused_without_credentials(tmp_path):
    file = make_site(tmp_path) / "site.toml"
    file.write_text(file.read_text().replace('listen = "127.0.0.1', 'listen = "0.0.0.0'))
    assert "add [[web.users]]" in telltale("check", file.parent, code=2).stderr
