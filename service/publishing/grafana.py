"""A site's dashboards, written for provisioning or pushed to a server. Only this module knows grafana-api."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from dashboards.grafana.boards import Channel, Subject, dashboards_of, uid_of
from dashboards.grafana.panels import SOURCE_UID
from ingest.errors import InputError
from ingest.influx.settings import Influx
from ingest.settings import Secret
from service.reliability.assessment import members_of
from service.site.model import Zone
from service.site.schema import Site

_TIMEOUT_S = 30.0
_OWNER = "telltaleSite"  # in a data source's jsonData: the site that has set it up


def site_dashboards(site: Site, source_uid: str = SOURCE_UID) -> dict[str, dict[str, Any]]:
    parameters = site.model.parameters if site.model else []
    boards = dashboards_of(
        Subject(
            site.id,
            site.name + " (simulated)" * site.site.simulated,
            site.site.timezone,
            [Channel(s.id, s.label, s.kind, s.unit, s.above.levels(), s.below.levels()) for s in site.sensors],
            {one.name: "MPa" if isinstance(one, Zone) else "N/mm3" for one in parameters},
            site.reliability.target if members_of(site) else None,
            site.seismic is not None,
            site.influxdb.dashboard_days if site.influxdb else 90,
        )
    )
    return dict(json.loads(json.dumps(boards).replace(f'"uid": "{SOURCE_UID}"', f'"uid": "{source_uid}"')))


def _beside(source: dict[str, Any], shared: dict[str, Any] | None, site: Site) -> dict[str, Any]:
    """Sites share one data source. One whose server or database differs from that of its owner gets its own."""
    owner = (shared or {}).get("jsonData", {}).get(_OWNER, site.id)
    if not shared or owner == site.id:
        return source
    if (shared["url"], shared["jsonData"].get("dbName")) == (source["url"], source["jsonData"]["dbName"]):
        return source | {"jsonData": source["jsonData"] | {_OWNER: owner}}
    return source | {"uid": uid_of(site.id, "influxdb"), "name": f"Telltale: {site.id}"}


def export(site: Site, folder: Path) -> list[Path]:
    """Write the dashboards and their provisioning, as JSON, which is YAML too. They name secrets, and hold none."""

    def reference(secret: Secret) -> str:
        return f"${{{secret.env}}}" if secret.env else f"$__file{{{secret.file}}}"

    options = {"path": str(folder.resolve())}
    provider = {"name": "telltale", "folder": "Telltale", "type": "file", "options": options}
    name, own_name, shared = *(f"provisioning/datasources/telltale{end}.yaml" for end in ("", f"-{site.id}")), None
    with suppress(OSError, ValueError, LookupError, TypeError):
        shared = json.loads((folder / name).read_bytes())["datasources"][0]
    source = _beside(_source(site, reference), shared, site) if site.influxdb else _source(site, reference)
    files = {f"{site.id}-{key}.json": board for key, board in site_dashboards(site, source["uid"]).items()}
    (folder / own_name).unlink(missing_ok=True)
    if site.influxdb or not (folder / name).exists():  # a site without InfluxDB leaves the others' source alone
        files[name if source["uid"] == SOURCE_UID else own_name] = {"apiVersion": 1, "datasources": [source]}
    files["provisioning/dashboards/telltale.yaml"] = {"apiVersion": 1, "providers": [provider]}
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    return [folder / name for name in files]


def push(site: Site) -> list[str]:
    """Set the dashboards up in Grafana, and return their addresses. A second run only brings them up to date."""
    from grafana_api.grafana_api import GrafanaException
    from grafana_api.grafana_face import GrafanaFace

    if not (site.grafana and site.influxdb):
        raise InputError(f"{site.file}: this needs a [grafana] table with its url and token, and an [influxdb] table")
    settings, url = site.grafana, urlsplit(site.grafana.url)
    login = (settings.username, settings.password.read()) if settings.password else None
    if not (login or settings.token):
        raise InputError(f"{site.file}: give [grafana] a token, or a username and a password")
    grafana = GrafanaFace(
        settings.token.read().strip() if settings.token else login,
        url.netloc,
        url_path_prefix=f"{url.path}/".lstrip("/"),
        protocol=url.scheme,
        verify=str(settings.ca_file) if settings.ca_file else True,
        timeout=_TIMEOUT_S,
    )

    def found(path: str) -> Any:
        try:
            return grafana.api.GET(path)
        except GrafanaException as error:
            if error.status_code != 404:
                raise
            return None

    source, folder = _source(site, Secret.read), uid_of(site.id, "folder")
    try:
        source = _beside(source, there := found(f"/datasources/uid/{SOURCE_UID}"), site)
        if source["uid"] != SOURCE_UID:
            there = found(f"/datasources/uid/{source['uid']}")
        if there is None:
            grafana.api.POST("/datasources", json=source)
        elif not there.get("readOnly"):  # one that was provisioned is changed in its file
            grafana.api.PUT(f"/datasources/uid/{source['uid']}", json=source)
        if found(f"/folders/{folder}") is None:
            grafana.folder.create_folder(f"Telltale: {site.id}", folder)
        boards = list(site_dashboards(site, source["uid"]).values())
        for board in boards:
            grafana.dashboard.update_dashboard({"dashboard": board, "folderUid": folder, "overwrite": True})
    except GrafanaException as error:
        cure = "; check that the login is right, and has the Admin role" if error.status_code in (401, 403) else ""
        raise ConnectionError(f"Grafana at {settings.url} refused: {error.message[:300]}{cure}") from None
    except (OSError, ValueError, TypeError) as error:
        raise ConnectionError(
            f"{settings.url} does not answer like Grafana ({type(error).__name__}); check the url"
        ) from None
    return [f"{settings.url}/d/{board['uid']}" for board in boards]


def _source(site: Site, secret: Callable[[Secret], str]) -> dict[str, Any]:
    influx, grafana = site.influxdb or Influx(url="http://127.0.0.1:8086"), site.grafana
    plain, secure = {"dbName": influx.database, "httpMode": "GET", "version": "InfluxQL"}, {}
    if token := (grafana and grafana.influxdb_token) or influx.token:
        plain["httpHeaderName1"], secure["httpHeaderValue1"] = "Authorization", f"Token {secret(token)}"
    elif influx.password:
        secure["basicAuthPassword"] = secret(influx.password)
    trust = {}
    if influx.ca_file:
        trust, secure["tlsCACert"] = {"tlsAuthWithCACert": True}, influx.ca_file.read_text()
    return {
        "uid": SOURCE_UID,
        "name": "Telltale",
        "type": "influxdb",
        "access": "proxy",
        "url": (grafana and grafana.influxdb_url) or influx.url,
        **({"basicAuth": True, "basicAuthUser": influx.username} if "basicAuthPassword" in secure else {}),
        "jsonData": plain | trust | ({_OWNER: site.id} if site.influxdb else {}),
        "secureJsonData": secure,
    }
