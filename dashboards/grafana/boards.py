"""A site's dashboards. Each has only the panels for which the site will have data."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as models

from dashboards.grafana.panels import COLOURS, FRESH, SOURCE, Query, Steps, lines, present, rows, timeline
from dashboards.wording import unit_text
from ingest.kinds import KINDS


@dataclass(frozen=True)
class Channel:
    id: str
    label: str
    kind: str
    unit: str
    above: Mapping[str, float]
    below: Mapping[str, float]


@dataclass(frozen=True)
class Subject:
    id: str
    name: str
    timezone: str
    sensors: Sequence[Channel]
    parameters: Mapping[str, str]  # the unit of each
    target: float | None  # of β, if that is computed
    seismic: bool
    days: int = 90


def dashboards_of(site: Subject) -> dict[str, dict[str, Any]]:
    boards = {
        "overview": ("Overview", _overview),
        "dynamics": ("Dynamics", _dynamics),
        "gauges": ("Cracks and tie-rods", _gauges),
        "twin": ("Twin", _twin),
    }
    panels = {key: (title, list(make(site))) for key, (title, make) in boards.items()}
    return {key: _board(site, key, title, own) for key, (title, own) in panels.items() if own}


def uid_of(site: str, part: str) -> str:
    """A uid for Grafana, which allows 40 characters, and no full stop."""
    plain = site if len(site) <= 20 and "." not in site else hashlib.sha256(site.encode()).hexdigest()[:20]
    return f"telltale-{plain}-{part}"


def _board(site: Subject, key: str, title: str, panels: list[Any]) -> dict[str, Any]:
    events = f"""SELECT "text" FROM "alarm" {_where(site)} AND "event" =~ /^(raised|worsened|spread|cleared)$/"""
    marks = Query(events, refId="Anno", queryType="tags", fromAnnotations=True, textColumn="text")
    logged = f"""SELECT "text" FROM "mark" {_where(site)} AND "shown" = 1"""
    logbook = Query(logged, refId="Anno", queryType="tags", fromAnnotations=True, textColumn="text")
    tag = uid_of(site.id, "site")
    links = dashboard.DashboardLink("Telltale").type(models.DashboardLinkType.DASHBOARDS).tags([tag]).keep_time(True)
    board = (
        dashboard.Dashboard(f"{site.name}: {title}")
        .uid(uid_of(site.id, key))
        .tags(["telltale", tag])
        .timezone(site.timezone)
        .time(f"now-{site.days}d", "now")
        .refresh("1m")
        .link(links)
        .annotation(dashboard.AnnotationQuery().name("Alarms").datasource(SOURCE).icon_color("red").target(marks))
        .annotation(dashboard.AnnotationQuery().name("Logbook").datasource(SOURCE).icon_color("blue").target(logbook))
    )
    for number, panel in enumerate([*_now(site), *panels], 1):
        board.with_panel(panel.id(number))
    built: dict[str, Any] = json.loads(JSONEncoder().encode(board.build()))
    return built


def _where(site: Subject, period: str = "$timeFilter") -> str:
    return f"""WHERE "site" = '{site.id}' AND {period}"""


def _over_time(
    site: Subject, fields: str, source: str, tag: str = "", only: Sequence[str] = (), alias: str = ""
) -> Query:
    chosen = " AND (" + " OR ".join(f""""{tag}" = '{name}'""" for name in only) + ")" if only else ""
    by = f', "{tag}"' if tag else ""
    text = f'SELECT {fields} FROM "{source}" {_where(site)}{chosen} GROUP BY time($__interval){by} fill(none)'
    return Query(text, alias or (f"$tag_{tag}" if tag else "$col"))


def _now(site: Subject) -> Iterator[Any]:
    """The present state, for the top of every dashboard, so that none can look healthy on old data."""

    def latest(field: str) -> Query:
        return Query(f'SELECT last("{field}") FROM "state" {_where(site, FRESH)}')

    panels = [present("State now", latest("level"), list(enumerate(COLOURS.values())), list(COLOURS))]
    if site.target:
        steps = [(0, COLOURS["warning"]), (site.target, COLOURS["normal"])]
        about = "The lowest annual reliability index, earthquakes apart. It is not shown while it is out of date."
        panels.append(
            present(f"β now, against a target of {site.target:g}", latest("beta"), steps, about=about).decimals(2)
        )
    panels.append(present("Alarms not acknowledged", latest("unacknowledged"), [(0, "green"), (1, "orange")]))
    panels.append(present("Silent sensors", latest("silent"), [(0, "green"), (1, COLOURS["unknown"])]))
    yield from (panel.span(24 // len(panels)) for panel in panels)


def _overview(site: Subject) -> Iterator[Any]:
    if site.target:
        fields = 'min("beta") AS "β", min("low") AS "5 %", last("target") AS "target"'
        steps = [(None, "transparent"), (site.target, "red")]
        yield lines(
            "β against its target",
            "none",
            _over_time(site, fields, "reliability", "method", alias="$col $tag_method"),
            steps=steps,
        )
        yield lines(
            "β of each limit state", "none", _over_time(site, 'min("beta")', "limit_state", "limit_state"), steps=steps
        )
    by_time = "GROUP BY time($__interval)"
    yield timeline("State", Query(f'SELECT max("level") FROM "state" {_where(site)} {by_time} fill(null)', "state"), 4)
    health = f'SELECT max("level") FROM "sensor_state" {_where(site)} {by_time}, "sensor" fill(null)'
    yield timeline("Sensors", Query(health, "$tag_sensor"), 5 + 2 * len(site.sensors) // 3, len(site.sensors))
    events = f'SELECT "id", "kind", "event", "message" FROM "alarm" {_where(site)} ORDER BY time DESC LIMIT 200'
    yield rows("Alarm events", Query(events, resultFormat="table"))


def _weather_free(site: Subject, title: str, unit: str, names: Sequence[str]) -> Iterator[Any]:
    """Panels of the weather-free change of these sensors, or with no names, of the modes."""
    for heading, field, shown, steps in (
        (f"{title}: change with the weather removed", "change", unit, ()),
        (f"{title}: change over its limit", "score", "none", [(None, "transparent"), (-1, "red"), (1, "red")]),
    ):
        query = _over_time(site, f'last("{field}")', "weather_free", "quantity", names)
        if not names:
            query.fields["query"] = str(query.fields["query"]).replace(" GROUP", ' AND "quantity" =~ /^f[0-9]+$/ GROUP')
        yield lines(heading, shown, query, steps=steps)


def _dynamics(site: Subject) -> Iterator[Any]:
    channels = [sensor for sensor in site.sensors if KINDS[sensor.kind].role == "waveform"]
    if not channels:
        return
    yield lines("Tracked frequencies", "hertz", _over_time(site, 'mean("frequency_hz")', "tracked_mode", "mode"))
    yield lines("Modes found in a window", "none", _over_time(site, 'min("modes") AS "modes"', "window"))
    yield from _weather_free(site, "Frequencies", "percentunit", ())
    for unit in dict.fromkeys(sensor.unit for sensor in channels):
        names = [sensor.id for sensor in channels if sensor.unit == unit]
        for title, field in (("Vibration, RMS", 'mean("rms")'), ("Vibration, peak", 'max("peak")')):
            yield lines(title, _unit(unit), _over_time(site, field, "vibration", "sensor", names))


def _gauges(site: Subject) -> Iterator[Any]:
    for gauge in (sensor for sensor in site.sensors if KINDS[sensor.kind].has_trend):
        fields = 'max("value") AS "highest", min("value") AS "lowest"'
        query = _over_time(site, fields, KINDS[gauge.kind].measurement, "sensor", [gauge.id], "$col")
        yield lines(gauge.label, _unit(gauge.unit), query, steps=_limits(gauge))
    for kind, unit in dict.fromkeys((s.kind, s.unit) for s in site.sensors if KINDS[s.kind].role != "waveform"):
        names = [sensor.id for sensor in site.sensors if (sensor.kind, sensor.unit) == (kind, unit)]
        if KINDS[kind].has_trend:
            rates = _over_time(site, 'last("rate_per_year")', "crack_trend", "sensor", names)
            yield lines(f"{KINDS[kind].heading}: weather-free rate", f"{_unit(unit)} a year", rates)
        else:
            yield lines(
                KINDS[kind].heading,
                _unit(unit),
                _over_time(site, 'mean("value")', KINDS[kind].measurement, "sensor", names),
            )
        if KINDS[kind].role == "response":
            yield from _weather_free(site, KINDS[kind].heading, _unit(unit), names)


def _twin(site: Subject) -> Iterator[Any]:
    if not site.parameters:
        return
    if any(KINDS[sensor.kind].role == "waveform" for sensor in site.sensors):
        chances = _over_time(site, 'max("probability")', "damage", "zone")
        yield lines(
            "Probability of a loss of stiffness", "percentunit", chances, steps=[(None, "transparent"), (0.8, "red")]
        )
        yield lines("Change of stiffness", "percentunit", _over_time(site, 'min("stiffness_change")', "damage", "zone"))
    for unit in dict.fromkeys(site.parameters.values()):
        names = " OR ".join(f""""parameter" = '{name}'""" for name, own in site.parameters.items() if own == unit)
        # A calibration is rare, so the last one is shown whatever the period.
        text = _last(site, '"median", "low", "high", "narrowing"', "parameter", "parameter", f" AND ({names})")
        yield rows(f"The last calibration, {unit_text(unit)}", Query(text, resultFormat="table"))
    if site.seismic:
        text = _last(site, '"median_pga_g" AS "PGA, g", "beta" AS "seismic β"', "seismic", "section")
        yield rows(
            "Earthquakes, apart from gravity: near collapse",
            Query(text, resultFormat="table"),
            5,
        )


def _last(site: Subject, fields: str, source: str, tag: str, more: str = "") -> str:
    """The last point of each tag, with its own time. Several last() in one query would be dated 1970."""
    chosen = f"""SELECT {fields} FROM "{source}" WHERE "site" = '{site.id}'{more}"""
    return f'{chosen} GROUP BY "{tag}" ORDER BY time DESC LIMIT 1'


def _unit(unit: str) -> str:
    return f"suffix: {unit_text(unit)}"


def _limits(sensor: Channel) -> Steps:
    limits = sorted((value, COLOURS[level]) for side in (sensor.above, sensor.below) for level, value in side.items())
    return [(None, "transparent"), *limits] if limits else []
