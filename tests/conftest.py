import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support import disks, servers, shared

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TELLTALE_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"no test may skip here: {report.longrepr[2]}"
    return report


@pytest.fixture
def field():
    return shared.folder("field")


@pytest.fixture
def mosquitto(tmp_path):
    with servers.Mosquitto(tmp_path / "mosquitto") as broker:
        yield broker


@pytest.fixture
def influxd(tmp_path):
    with servers.Influxd(tmp_path / "influxd") as server:
        yield server


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    executable = servers.program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=["--disable-background-networking"])


@pytest.fixture
def small_disk(tmp_path):
    with disks.small_disk(tmp_path / "site" / "data", "48m") as disk:
        yield disk
