"""Checks on exported dashboards: Grafana's own schema, and their queries on a real InfluxDB."""

import json
import re

import jsonschema

from tests.support import shared


def _validate(instance, file, definition):
    schema = json.loads((shared.folder("grafana_schema") / f"{file}.jsonschema.json").read_text())
    if definition in schema["definitions"]:
        jsonschema.Draft7Validator(schema | {"$ref": f"#/definitions/{definition}"}).validate(instance)


def check_schema(board):
    _validate(board, "dashboard", "Dashboard")
    for panel in board["panels"]:
        _validate(panel, "dashboard", "Panel")
        kind = panel["type"].replace("-", "")
        _validate(panel.get("options", {}), kind, "Options")
        _validate(panel.get("fieldConfig", {}).get("defaults", {}).get("custom", {}), kind, "FieldConfig")
        assert panel["datasource"] == {"type": "influxdb", "uid": "telltale-influxdb"}
    assert not re.search(r"\$\{|__inputs", json.dumps(board))


def filled(query, period, interval):
    return query.replace("$timeFilter", period).replace("$__interval", interval)


def queries_without_rows(board, influxd):
    targets = [target for panel in board["panels"] for target in panel["targets"]]
    targets += [annotation["target"] for annotation in board["annotations"]["list"]]
    texts = [filled(t["query"], "time > now() - 90d", "2h") for t in targets]
    return [
        text
        for text in texts
        if not any(v is not None for row in influxd.rows(text) for k, v in row.items() if k != "time")
    ]
