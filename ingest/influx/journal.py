"""A journal in InfluxDB, through which the analysis finds the data of ingest workers on other hosts.

After its points, a forwarder writes where they lie into the measurement `arrival`. Each store numbers its own entries,
so a cursor for each store misses none, however late or old the data are and whatever the hosts' clocks say.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ingest import times
from ingest.influx.lines import line
from ingest.influx.server import InfluxError, InfluxServer
from ingest.influx.store import InfluxStore
from ingest.measurements import Batch, Reading
from ingest.sensors import Sensor
from ingest.store.embedded import Store

_ENTRIES_A_STEP = 200
_FURTHEST_DAYS = 400


def announce(store: Store, server: InfluxServer, site: str, batch: Batch) -> list[str]:
    """Write the journal entries for a forwarded batch, and return InfluxDB's refusals, if any.

    An entry covers one sensor's points in one hour of waveform, or in one day of readings.
    """
    stretches = defaultdict(list)
    for sensor, start, length in (
        *((block.sensor, block.start_us, times.HOUR) for block in batch.blocks),
        *((reading.sensor, reading.time_us, times.DAY) for reading in batch.readings),
    ):
        stretches[sensor, start // length].append(start)
    if not stretches:
        return []
    with store.transaction():
        first = max(times.now(), store.notes.get("announced") or 0)
        store.notes.put("announced", first + len(stretches))
    tags = {"site": site, "store": store.identity}
    return server.write(
        line("arrival", tags, {"of": sensor, "first_us": min(starts), "last_us": max(starts)}, (first + n) * 1000)
        for n, ((sensor, _), starts) in enumerate(stretches.items())
    )


def gather(store: Store, server: InfluxServer, site: str, sensors: Sequence[Sensor]) -> int:
    """Copy the next measurements of the other stores into this one, and return the number of journal entries read."""
    remote, known = InfluxStore(server, site, sensors), {sensor.id: sensor for sensor in sensors}
    done = 0
    for other in _stores(store, server, site) - {store.identity}:
        # Under another list of sensors it starts again, since it has passed over those that it did not know.
        names, cursor = store.notes.get(f"gathered:{other}") or (None, 0)
        entries = _entries(server, site, other, cursor if names == list(known) else 0)
        for entry in (entry for entry in entries if entry["of"] in known):
            name, period = entry["of"], (int(entry["first_us"]), int(entry["last_us"]) + 1)
            if known[name].is_waveform:
                store.add(Batch(blocks=remote.blocks_beginning(name, *period)))
            else:
                when, values = remote.readings(name, *period)
                store.add(Batch([Reading(name, *pair) for pair in zip(when.tolist(), values.tolist(), strict=True)]))
        if entries:
            store.notes.put(f"gathered:{other}", [list(known), entries[-1]["time"]])
        done += len(entries)
    return done


def _stores(store: Store, server: InfluxServer, site: str) -> set[str]:
    """InfluxDB 3 lists only the last day's tags unless it is given a period, and Core may refuse a long one."""
    query = f"""SHOW TAG VALUES FROM "arrival" WITH KEY = "store" WHERE "site" = '{site}'"""
    rows = server.query(query)
    for days in (_FURTHEST_DAYS, 3):
        with suppress(InfluxError):
            rows += server.query(f"{query} AND time > now() - {days}d")
            break
    return {row["value"] for row in rows if re.fullmatch("[0-9a-f]+", row["value"])} | set(
        store.notes.under("gathered:")
    )


def _entries(server: InfluxServer, site: str, other: str, after_ns: int) -> list[dict[str, Any]]:
    """A store's next entries. If the server refuses to look through so long a time, it is asked a day at a time."""
    query = f"""SELECT "of", "first_us", "last_us" FROM "arrival" WHERE "site" = '{site}' AND "store" = '{other}' AND"""
    order, day_ns, now_ns = f"ORDER BY time LIMIT {_ENTRIES_A_STEP}", 1000 * times.DAY, 1000 * times.now()
    try:
        return server.query(f"{query} time > {after_ns} {order}")
    except InfluxError as error:
        if error.status is None or error.lacks_database:
            raise
    for start in range(max(after_ns, now_ns - _FURTHEST_DAYS * day_ns), now_ns + day_ns, day_ns):
        if entries := server.query(f"{query} time > {start} AND time <= {start + day_ns} {order}"):
            return entries
    return []
