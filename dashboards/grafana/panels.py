"""Panels on InfluxQL queries. Ids of sites and sensors hold no quote, so they can stand in a query as they are."""

from collections.abc import Mapping, Sequence
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, stat, statetimeline, table, timeseries
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as models

SOURCE_UID = "telltale-influxdb"
SOURCE = kinds.DataSourceRef("influxdb", SOURCE_UID)
COLOURS = {"normal": "green", "watch": "yellow", "unknown": "purple", "warning": "orange", "critical": "red"}
FRESH = "time > now() - 5m"  # the service writes its state each minute
Steps = Sequence[tuple[float | None, str]]


class Query(Builder[Any]):
    def __init__(self, text: str, alias: str = "$col", **more: Any) -> None:
        self.fields = {"refId": "A", "rawQuery": True, "query": text, "alias": alias, "resultFormat": "time_series"}
        self.fields |= more

    def build(self) -> UnknownDataquery:
        return UnknownDataquery(self.fields)


def lines(title: str, unit: str, *queries: Query, steps: Steps = (), about: str = "") -> Any:
    """Points, so that no line bridges a gap."""
    panel = _panel(timeseries.Panel(), title, about, queries).unit(unit).span(12).height(8)
    panel.draw_style(kinds.GraphDrawStyle.POINTS).point_size(4)
    legend = (
        common.VizLegendOptions().display_mode(kinds.LegendDisplayMode.LIST).placement(kinds.LegendPlacement.BOTTOM)
    )
    panel.legend(legend.show_legend(True).calcs([]))
    if steps:
        panel.thresholds(_thresholds(steps))
        panel.thresholds_style(common.GraphThresholdsStyleConfig().mode(kinds.GraphThresholdsStyleMode.DASHED))
    return panel


def present(title: str, query: Query, steps: Steps, names: Sequence[str] = (), about: str = "") -> Any:
    """A value of the last minutes. Without one it says so, in the colour of the unknown."""
    panel = _panel(stat.Panel(), title, about, [query]).span(6).height(4).no_value("? not known")
    panel.color_mode(kinds.BigValueColorMode.BACKGROUND).graph_mode(kinds.BigValueGraphMode.NONE)
    panel.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"])).mappings(_mappings(names))
    return panel.thresholds(_thresholds([(None, COLOURS["unknown"]), *steps]))


def timeline(title: str, query: Query, height: int, count: int = 1) -> Any:
    """All its `count` rows are on one page."""
    panel = _panel(statetimeline.Panel(), title, "Where Telltale reported nothing, the state is unknown.", [query])
    panel.color_scheme(dashboard.FieldColor().mode(models.FieldColorModeId.FIXED).fixed_color(COLOURS["unknown"]))
    panel.per_page(max(count, 20))
    return panel.mappings(_mappings(list(COLOURS))).merge_values(True).interval("5m").span(24).height(height)


def rows(title: str, query: Query, height: int = 8) -> Any:
    return _panel(table.Panel(), title, "", [query]).span(24).height(height)


def _panel(panel: Any, title: str, about: str, queries: Sequence[Query]) -> Any:
    for letter, query in zip("ABCDEFGH", queries, strict=False):
        query.fields["refId"] = letter
        panel.with_target(query)
    return panel.title(title).description(about).datasource(SOURCE)


def _thresholds(steps: Steps) -> Any:
    config = dashboard.ThresholdsConfig().mode(models.ThresholdsMode.ABSOLUTE)
    return config.steps([models.Threshold(value, colour) for value, colour in steps])


def _mappings(names: Sequence[str]) -> list[Any]:
    known: Mapping[str, Any] = {
        str(number): models.ValueMappingResult(name, COLOURS[name]) for number, name in enumerate(names)
    }
    missing = models.DashboardSpecialValueMapOptions(
        models.SpecialValueMatch.NULL, models.ValueMappingResult("? not known", COLOURS["unknown"])
    )
    return [*([models.ValueMap(dict(known))] if names else []), models.SpecialValueMap(missing)]
