"""The demo: a template, a simulated past, and simulated sensors that report over MQTT."""

import json
import logging
import socket
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

from ingest import times
from ingest.errors import InputError
from ingest.files.importing import Assignment
from ingest.files.reading import ReadJob
from ingest.mqtt.connection import BrokerError
from ingest.mqtt.publishing import Publisher
from ingest.store.embedded import Total
from ingest.times import DAY, MINUTE
from service.jobs.assessment import first_beta_if_due
from service.jobs.lanes import process
from service.monitoring.importing import import_file
from service.operations.runtime import Service
from service.simulator.building import Building
from service.simulator.feeds import STEP, LiveFeed, write_past
from service.simulator.scenarios import TOWER_SCENARIOS, DemoSite, Scenario, ScenarioName
from service.site.drafting import draft_site
from service.site.loading import load_site
from service.site.schema import Site
from service.system.locks import sole

_PAST = 450 * DAY
_MESSAGES_PER_SECOND = 1000
_STORING_TIMEOUT_S = 120
_log = logging.getLogger(__name__)


def demo_site(folder: Path, name: ScenarioName, which: DemoSite = "st-peters") -> tuple[Site, Scenario]:
    """The demo's site in that folder, made if need be, on ports that are free."""
    if name != "healthy" and (name in TOWER_SCENARIOS) != (which == "tower"):
        raise InputError(f"the scenario {name!r} needs --site {'st-peters' if which == 'tower' else 'tower'}")
    marker = folder / "demo.json"
    if not marker.exists():
        if folder.exists() and any(folder.iterdir()):
            raise InputError(
                f"{folder} is not empty, and not the demo's: simulated data must not mix with real; choose another"
            )
        draft_site(folder, "leaning-tower" if which == "tower" else "st-peters")
        marker.write_text(json.dumps(asdict(Scenario(name, times.now(), which))))
    scenario = Scenario(**json.loads(marker.read_text()))
    if (scenario.name, scenario.site) != (name, which):
        raise InputError(
            f"{folder} holds the scenario {scenario.name!r} of {scenario.site}; name those, or choose another folder"
        )
    site = load_site(folder)
    web = site.web.model_copy(update={"listen": f"127.0.0.1:{_free_port(site.web.address[1])}"})
    mqtt = site.mqtt.model_copy(update={"url": f"mqtt://127.0.0.1:{_free_port(0)}", "embedded": True})
    return site.model_copy(update={"web": web, "mqtt": mqtt}), scenario


def run_demo(site: Site, scenario: Scenario, once: bool) -> None:
    with Service() as service:
        service.start(site, "ingest", *([] if once else ["web"]))
        if not once:
            with site.open_store() as store:
                first_beta_if_due(site, store, scheduled=True)
        building = Building(site, scenario)
        feed = LiveFeed(building, _import_past(site, building))
        _log.info("sending the last %s over MQTT", times.describe_span(times.now() - feed.time_us))
        with Publisher(site.mqtt, site.id, _MESSAGES_PER_SECOND) as publisher:
            while (behind := (times.now() - feed.time_us) // STEP * STEP) > 0:
                publisher.publish(feed.advance(min(behind, 2 * MINUTE)))
                _await_storing(building, feed.time_us)
            if not once:
                service.start(site, "analysis")
                _log.info("the sensors are live, and the twin follows; Ctrl-C stops all")
            while not once:
                time.sleep(max(0.0, (feed.time_us + STEP - times.now()) / times.SECOND))
                publisher.publish(feed.advance(STEP))
    with sole(site.data, "analysis"):
        process(site)


def _import_past(site: Site, building: Building) -> int:
    """Returns the time from which the sensors must send: that of the last closed windows, or where they left off."""
    length = site.analysis.window_us
    start = (times.now() - 2 * MINUTE) // length * length - building.scenario.windows_sent * length
    with site.open_store() as store, tempfile.TemporaryDirectory() as scratch:
        last = max((total.last_us for total in store.totals().values()), default=start - _PAST)
        if last > start - length:
            return (last // STEP + 1) * STEP
        _log.info("importing %s of simulated modal results and gauge readings", times.describe_span(start - last))
        for path in write_past(building, last, start, Path(scratch)):
            import_file(site, store, ReadJob(path), Assignment())
    return start


def _await_storing(building: Building, end_us: int) -> None:
    deadline = time.monotonic() + _STORING_TIMEOUT_S
    with building.site.open_store() as store:
        while not _has_all(building, store.totals(), end_us):
            if time.monotonic() > deadline:
                raise BrokerError("the simulated measurements did not reach the store")
            time.sleep(0.05)


def _has_all(building: Building, totals: dict[str, Total], end_us: int) -> bool:
    """Sensors that the simulator does not feed are not waited for."""
    fed = [s for s in building.site.sensors if s.id in building.channels or s in building.gauges]
    return all(s.id in totals and totals[s.id].last_us >= end_us - (STEP if s.is_waveform else MINUTE) for s in fed)


def _free_port(preferred: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", preferred)) as listener:
            return listener.getsockname()[1]
    except OSError:
        return _free_port(0)
