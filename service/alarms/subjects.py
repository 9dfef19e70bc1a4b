"""The sensors, modes and limit states that an alarm is about, and their pages."""

import re
from typing import Literal, NamedTuple
from urllib.parse import quote

from service.alarms.lifecycle import Alarm
from service.site.schema import Site


class Subject(NamedTuple):
    page: Literal["sensor", "mode", "limit-state"]
    id: str

    @property
    def address(self) -> str:
        return f"{self.page}?id={quote(self.id, safe='')}"


def subjects_of(site: Site, alarm: Alarm) -> list[Subject]:
    """By its key and its parts, of which those that still stand come first."""
    parts = [mark.split()[1:] for mark, _ in sorted(alarm.marks.items(), key=lambda m: bool(m[1])) if " " in mark]
    names = [alarm.key.partition(":")[2]] if alarm.kind == "threshold" else [part[0] for part in parts]
    if alarm.key == "reliability":
        found = [Subject("limit-state", part[-1]) for part in parts]
    elif alarm.key in ("novelty:frequency", "novelty:vanished"):
        found = [Subject("mode", name) for name in names if re.fullmatch(r"f\d+", name)]
    elif alarm.kind == "tie-rod":
        found = [Subject("sensor", rod.sensor) for rod in site.tie_rods if rod.name in names]
    else:
        known = {sensor.id for sensor in site.sensors} if alarm.kind not in ("analysis", "notification") else set()
        found = [Subject("sensor", name) for name in names if name in known]
    return list(dict.fromkeys(found))
