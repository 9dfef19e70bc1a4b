"""The report's plots of β, the gauges and the modes, over at least the year up to its end."""

from collections.abc import Iterator
from dataclasses import replace

from dashboards.language import Language
from dashboards.report_plots import Panel, plot_row
from dashboards.timeline import Line
from ingest.store.embedded import Store
from ingest.times import YEAR
from service.monitoring.logbook import marks_between
from service.monitoring.series import MODE
from service.publishing.lines import SiteLines
from service.site.schema import Site


def trend_plots(
    site: Site, store: Store, tongue: Language, start_us: int, end_us: int, changed: set[str]
) -> list[tuple[str, str]]:
    """The title and the image of each row. β comes first, and then the quantities that have changed."""
    since, panels = max(1, min(start_us, end_us - YEAR)), []
    subjects = _subjects(SiteLines(site, store, tongue, since, end_us))
    for name, title, lines in sorted(subjects, key=lambda one: one[0] not in {"", *changed}):
        if lines := [line for line in lines if len(line.values)]:
            panels.append(Panel(title, lines, marks_between(site, store, since, end_us, tongue, {name})))
    first = min([start_us, *(int(line.times_us[0]) for panel in panels for line in panel.lines)])
    return [
        ("; ".join(panel.title for panel in row), plot_row(row, (first, end_us), (start_us, end_us), site.zone))
        for row in (panels[n : n + 2] for n in range(0, len(panels), 2))
    ]


def _subjects(source: SiteLines) -> Iterator[tuple[str, str, list[Line]]]:
    say = source.tongue.say
    if "beta" not in [sensor.id for sensor in source.site.all_sensors]:
        yield "", say("the lowest β of each day"), source.get("beta")[:1]
    for sensor in (one for one in source.site.gauges if one.traits.role == "response"):
        measured, trend = replace(source.get(sensor.id)[0], style="faint"), source.get(f"{sensor.id}.trend")[:2]
        free = [line for line in source.get(f"{sensor.id}.compensated") if len(line.values) and not trend]
        if measured.sides or not free:
            yield sensor.id, sensor.label, [measured, *trend]
        yield sensor.id, f"{sensor.label}: {say('change, weather removed')}", free
    for key in source.modes:
        free, measured, name = source.get(f"{key}.compensated"), source.get(key)[0], key.removeprefix(MODE)
        if len(free[0].values):
            yield name, f"{measured.label}: {say('change, weather removed')}", free
        else:
            yield name, measured.label, [replace(measured, style="faint")]
