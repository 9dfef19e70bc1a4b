"""What a page's script asks for: a chart over a period, and the same values as a table."""

import csv
import io
from collections.abc import Iterator
from typing import Annotated

import numpy as np
import orjson
from fastapi import APIRouter, Query, Request, Response

from dashboards import timeline
from dashboards.timeline import Line
from ingest import times
from ingest.errors import InputError
from service.monitoring.logbook import marks_between
from service.monitoring.series import MODE
from service.publishing.lines import MOST_DOWNLOADED, SiteLines
from service.site.schema import Site
from service.web.access import language_of
from service.web.periods import period_of

Names = Annotated[list[str], Query(max_length=6)]
SPECTROGRAM, CONTROL = "spectrogram:", "control:"


def chart_routes(site: Site) -> APIRouter:
    routes = APIRouter()

    @routes.get("/chart")
    def chart(request: Request, series: Names, against: str = "") -> Response:
        period, tongue = period_of(site, request), language_of(request)
        with site.open_store() as store:
            source = SiteLines(site, store, tongue, *period.span, evenly=bool(against))
            lines, hertz = _lines(source, series)
            is_control = series[0].startswith(CONTROL)
            marks = marks_between(
                site,
                store,
                *period.span,
                tongue,
                None if is_control else {source.subject_of(name).removeprefix(MODE) for name in series},
            )
            setting = sorted([*marks, *source.marks[:50]], key=lambda mark: mark.time_us), period.shown, site.zone
            if against and lines and (drivers := source.get(against)):
                drawn = timeline.against(lines[0], drivers[0], site.zone)
            elif series[0] == SPECTROGRAM:
                drawn = timeline.spectrogram(lines, hertz, site.analysis.window_us, *setting)
            elif is_control:
                drawn = timeline.control_chart(lines, *setting)
            elif len({line.unit for line in lines}) > 2:
                raise InputError("a chart has room for two units; leave a series out")
            else:
                drawn = timeline.over_time(lines, *setting)
        if not any(len(line.values) for line in lines):
            note = "nothing in this period"
        elif all(line.is_whole and len(line.values) <= timeline.MOST_POINTS for line in lines):
            note = "every value is shown"
        else:
            note = "not every value is shown; zoom in for more"
        answer = drawn | {"note": "" if is_control and any(len(one.values) for one in lines) else tongue.say(note)}
        return Response(orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")

    @routes.get("/download")
    def download(request: Request, series: Names, against: str = "") -> Response:
        with site.open_store() as store:
            source = SiteLines(site, store, language_of(request), *period_of(site, request).span, in_full=True)
            lines = _lines(source, series)[0] + (source.get(against) if against else [])
        if sum(len(line.values) for line in lines) > MOST_DOWNLOADED:
            raise InputError("that is too much for one download; choose a shorter period")
        csv.writer(text := io.StringIO()).writerows(_rows(lines))
        named = {"Content-Disposition": f'attachment; filename="{site.id}.csv"'}
        return Response(text.getvalue().encode("utf-8-sig"), media_type="text/csv", headers=named)

    return routes


def _lines(source: SiteLines, names: list[str]) -> tuple[list[Line], np.ndarray]:
    if names[0] == SPECTROGRAM:
        return source.spectra()
    if names[0].startswith(CONTROL):
        return source.scores(names[0].removeprefix(CONTROL)), np.zeros(0)
    return [line for name in dict.fromkeys(names) for line in source.get(name)], np.zeros(0)


def _rows(lines: list[Line]) -> Iterator[tuple[str, ...]]:
    yield "time", "series", "value", "unit"
    for line in lines:
        # A spreadsheet would take such text for a formula.
        label, unit = ("'" * (text.lstrip()[:1] in tuple("=+-@")) + text for text in (line.label, line.unit))
        for when, value in zip(times.iso_array(line.times_us), line.values.tolist(), strict=True):
            yield when, label, f"{value:.12g}", unit
