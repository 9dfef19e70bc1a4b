"""The sensors on the plan of the model, and on the site's own drawings."""

import base64
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from dashboards.plan import Placed, Plan, plan_of
from ingest.errors import InputError
from ingest.store.embedded import Store
from service.publishing.documents import Status
from service.results.updating import PLAN_CHART
from service.site.schema import Site
from service.system.photos import MOST_BYTES, as_jpeg


class Drawn(NamedTuple):
    name: str
    image: str  # its address
    sensors: list[Placed]  # at percentages of its width and height


def site_plan(site: Site, store: Store, status: Status) -> Plan | None:
    sensors, plan = zip(site.sensors, status.sensors, strict=True), PLAN_CHART.get(store) if site.model else None
    return plan_of(
        plan.walls if plan else [], [Placed(s.id, now.state, *s.position[:2]) for s, now in sensors if s.position]
    )


def own_drawings(site: Site, status: Status, embedded: bool = False) -> list[Drawn]:
    states, found = {sensor.id: sensor.state for sensor in status.sensors}, []
    for number, drawing in enumerate(site.drawings):
        try:
            image = as_data(image_of(drawing.file)) if embedded else f"drawings/{number}"
        except (OSError, InputError):
            continue  # `check` names it, and a report must not wait for it
        found.append(
            Drawn(drawing.name, image, [Placed(s, states[s], *at) for s, at in drawing.sensors.items() if s in states])
        )
    return found


def image_of(path: Path) -> bytes:
    return _image(path, path.stat().st_mtime_ns)


def as_data(jpeg: bytes) -> str:
    return f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}"


@lru_cache(maxsize=16)
def _image(path: Path, _stamp: int) -> bytes:
    with path.open("rb") as file:
        return as_jpeg(file.read(MOST_BYTES + 1))
