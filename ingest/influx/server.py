"""Talking to InfluxDB. influxdb-client's own write and query calls need 2.x, so this uses its HTTP layer."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

import orjson
from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from ingest.influx.settings import Influx

_REQUEST_BYTES = 900_000  # nginx takes a megabyte unless it is told otherwise
_SMALL_REQUEST_BYTES = 200_000
_PROBES = 8
_REST_WAS_STORED = re.compile(r"dropped=\d+")  # as 1.x and 2.x say; 3 takes a write whole or not at all
_TIMEOUT_MS = 30_000
_FAULT_OF_POINTS = re.compile(r"partial write|conflict|retention|pars|invalid", re.IGNORECASE)


class InfluxError(ConnectionError):
    """InfluxDB cannot be reached or refuses the request. Trying again later is right."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status

    @property
    def was_understood(self) -> bool:
        """Whether InfluxDB itself has turned the request down, so that asking again cannot help."""
        return self.status in (200, 400, 403, 405, 422, 501)

    @property
    def lacks_database(self) -> bool:
        """Whether the database does not exist yet, which InfluxDB tells by these words alone."""
        return "database not found" in str(self)


class InfluxServer:
    def __init__(self, settings: Influx) -> None:
        self._settings = settings
        self._most_bytes = _REQUEST_BYTES
        secret = settings.token.read() if settings.token else None
        if settings.password:
            secret = f"{settings.username}:{settings.password.read()}"
        self._client = InfluxDBClient(
            settings.url,
            token=secret or "",
            auth_basic=settings.password is not None,
            timeout=_TIMEOUT_MS,
            ssl_ca_cert=str(settings.ca_file) if settings.ca_file else None,
        )

    def close(self) -> None:
        self._client.close()

    def write(self, lines: Iterable[str]) -> list[str]:
        """Returns what InfluxDB said of points that it will never take. It has stored the others."""
        refusals = []
        # One measurement a request, so that a conflict in one cannot cost the points of another.
        for _, group in itertools.groupby(sorted(filter(None, lines)), key=lambda text: text.partition(",")[0]):
            some, size = list[bytes](), 0
            for text in (text.encode() + b"\n" for text in group):
                if some and size + len(text) > self._most_bytes:
                    refusals += self._write_in_parts(some)
                    some, size = [], 0
                some.append(text)
                size += len(text)
            refusals += self._write_in_parts(some)
        return refusals

    def query(self, influxql: str, method: str = "GET") -> list[dict[str, Any]]:
        """The rows of all series, each with its tags. Times are in nanoseconds."""
        answer = self._call(method, "/query", {"q": influxql, "epoch": "ns", "chunked": "true"})
        rows = []
        try:
            for chunk in map(orjson.loads, answer.splitlines() if answer.count(b'"results"') > 1 else [answer]):
                for result in chunk.get("results", [chunk]):
                    if "error" in result:
                        raise InfluxError(f"InfluxDB could not answer: {result['error']}", 200)
                    for series in result.get("series", []):
                        tags, columns = series.get("tags", {}), series["columns"]
                        rows += [tags | dict(zip(columns, row, strict=True)) for row in series.get("values", [])]
        except (orjson.JSONDecodeError, AttributeError, KeyError):
            raise InfluxError(f"{self._settings.url} does not answer like InfluxDB; check the url") from None
        return rows

    def _write_in_parts(self, lines: list[bytes]) -> list[str]:
        """Halve a request that is too large, or that is refused whole for some of its lines, until the rest is in."""
        body = b"".join(lines)
        try:
            refusals = self._write(body)
        except InfluxError as error:
            # A proxy may also hang up on a large request before it has answered.
            if error.status != 413 and (error.status or len(body) < _SMALL_REQUEST_BYTES):
                raise
            self._most_bytes, refusals = min(self._most_bytes, len(body) // 2), [str(error)]
        else:
            if not refusals or _REST_WAS_STORED.search(refusals[0]):
                return refusals
            if len(lines) > 50 * _PROBES and all(map(self._write, lines[:: len(lines) // _PROBES])):
                return refusals  # all are at fault, as with a field of another type
        if len(lines) == 1:
            return refusals
        return self._write_in_parts(lines[: len(lines) // 2]) + self._write_in_parts(lines[len(lines) // 2 :])

    def _write(self, body: bytes, may_create: bool = True) -> list[str]:
        try:
            self._call("POST", "/write", {"precision": "ns"}, body)
        except InfluxError as error:
            if error.status in (400, 422) and _FAULT_OF_POINTS.search(str(error)):
                return [str(error)]
            if error.status != 404 or not may_create:
                raise
            try:
                self.query(f'CREATE DATABASE "{self._settings.database}"', "POST")
            except InfluxError:
                raise InfluxError(f"{error}; create the database or bucket {self._settings.database!r}") from None
            return self._write(body, may_create=False)
        return []

    def _call(self, method: str, path: str, parameters: dict[str, str], body: bytes | None = None) -> bytes:
        try:
            response = self._client.api_client.call_api(
                path,
                method,
                query_params=[("db", self._settings.database), *parameters.items()],
                header_params={"Content-Type": "text/plain; charset=utf-8", "Accept": "application/json"},
                body=body or (b"\n" if method == "POST" else None),
                _preload_content=False,
                _return_http_data_only=True,
            )
            answer: bytes = response.data
        except ApiException as error:
            said = (
                error.body.decode(errors="replace")
                if isinstance(error.body, bytes)
                else str(error.body or error.reason)
            )
            raise InfluxError(f"InfluxDB answered {error.status}: {said.strip()[:300]}", error.status) from None
        except HTTPError as error:
            cause = str(error).rpartition(": ")[2]
            raise InfluxError(f"cannot reach InfluxDB at {self._settings.url}: {cause}") from None
        if path == "/write" and response.status != 204:  # a proxy's login page, say: the points are not stored
            raise InfluxError(f"{self._settings.url} does not answer like InfluxDB; check the url")
        return answer
