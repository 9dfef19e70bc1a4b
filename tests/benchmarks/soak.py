"""A small site through a year of the service's own clock, which libfaketime moves on by a day at a time.

Each day brings a window from two accelerometers and 24 readings from two gauges, over Mosquitto. All through the year
the broker restarts every 29 days, InfluxDB is away for 5 days in 47, a worker is killed every 17 days, a forwarded day
file is cut short every 53, the disk is filled to the last byte every 61, and the site file is edited every 37, first
with a mistake. Every 23 days a crack crosses its threshold for an hour, which a webhook must hear of. Once the whole
service is killed, and once its clock is two days behind.
"""

import os
import random
import re
import signal
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np

from ingest.measurements import Block
from ingest.messages import binary_block
from ingest.store.day_file import day_path
from ingest.times import SECOND
from service.results.ledger import failures
from service.results.modes import MODES
from service.site.loading import load_site
from tests.support import climate
from tests.support.disks import fill, small_disk
from tests.support.inboxes import Endpoint
from tests.support.processes import processes_of, usage
from tests.support.product import Running, answer, exported, make_site, publish, recipient, sensor, stored
from tests.support.servers import Influxd, Mosquitto, eventually
from tests.support.vibration import ambient

DAYS, SECONDS_A_DAY, SAMPLES = 365, 1.0, 15_000
FIRST = 1_735_732_800  # 2025-01-01 12:00 UTC
SITE = (
    "".join(sensor(name, "accelerometer", "ug", "sample_rate_hz = 25") for name in ("a1", "a2"))
    + sensor("t1", "temperature", "degC")
    + sensor("c1", "crack_gauge", "mm", "above = { critical = 3 }")
    + recipient("hook", "remind_hours = 0")
    + "[analysis]\nwindow_minutes = 10\n[retention]\nwaveform_days = 30\n[report]\n[influxdb]\n"
)
AUDIT = """CREATE TABLE audit (time); CREATE TRIGGER auditing AFTER INSERT ON results WHEN new.kind = 'modes'
           BEGIN INSERT INTO audit VALUES (new.time); END"""


class Year:
    def __init__(self, folder, broker, influxd, stack):
        self.disk = stack.enter_context(small_disk(folder / "site" / "data", "200m"))
        self.hook, self.crossings = stack.enter_context(Endpoint()), []
        stack.enter_context(patch.dict(os.environ, HOOK=f"json://127.0.0.1:{self.hook.port}"))
        self.site = make_site(folder, f'{SITE}url = "{influxd.url}"', broker)
        self.broker, self.stack, self.rng = broker, stack, np.random.default_rng(0)
        self.air = climate.weather(self.rng, 1)[1]
        self.hz, self.wall = climate.frequency(self.rng, self.air), climate.in_the_wall(self.air, 1.0)
        self.sent = {"a1": 0.0, "a2": 0.0}
        self.clock = folder / "clock"
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        assert library, "the soak needs Debian's libfaketime"
        self.faked = {"LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(self.clock)}
        self.faked |= {"FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1", "NO_FAKE_STAT": "1"}
        self.store = stack.enter_context(load_site(self.site).open_store())
        self.store.db.executescript(AUDIT)

    def set_clock(self, day):
        """To five minutes into that day's window."""
        self.clock.with_suffix(".new").write_text(f"{FIRST + 86400 * day + 300 - time.time():+.0f}")
        self.clock.with_suffix(".new").replace(self.clock)

    def start(self):
        with patch.dict(os.environ, self.faked):
            self.service = self.stack.enter_context(Running(self.site, ready="the page of"))

    def send(self, day):
        noon, messages = FIRST + 86400 * day, []
        for hour in range(24 * day, 24 * day + 24):
            when, crack = noon + 3600 * (hour % 24 - 23), self.rng.normal(-0.01 * self.wall[hour], 0.003)
            if day % 23 == 22 and hour % 24 == 5:
                self.crossings.append(crack := 4 + day / 1000)
            messages += [
                ("t1", {"t": when, "value": float(self.air[hour])}),
                ("c1", {"t": when, "value": float(crack)}),
            ]
        hz = self.hz[24 * day + 23] * np.array([2.0, 3.1])
        for name, values in ambient(hz, 0.015, [[1.0, 0.5], [0.4, -1.0]], seconds=600, seed=day).items():
            counts = np.rint(100 * values)
            self.sent[name] += np.abs(counts).sum()
            messages.append((name, binary_block(Block(name, noon * SECOND, 25.0, counts))))
        publish(self.broker.port, messages)

    def heard(self, words):
        return sum(words in body["message"] for *_, body in self.hook.got)

    def edit_site_file(self, day):
        file = self.site / "site.toml"
        text = re.sub(r"waveform_days = \d+", f"waveform_days = {29 + day % 2}", file.read_text()) + f"\n# day {day}"
        taken = self.service.log.read_text().count("is in force")
        file.write_text(text + "\nmistake")
        eventually(lambda: self.store.notes.get("site_file_problem"), "the mistake to be shown")
        file.write_text(text)
        eventually(lambda: self.service.log.read_text().count("is in force") > taken, "the change")

    def cut_a_day_file(self):
        query = "SELECT max(day) FROM waveform_days WHERE forwarded = indexed AND scanned = indexed"
        os.truncate(day_path(self.disk, self.store.db.execute(query).fetchone()[0] - 8), 50_000)

    def await_day(self, day):
        last = (FIRST + 86400 * day) * SECOND
        eventually(lambda: sum(t.last_us >= last for t in self.store.totals().values()) == 4, f"day {day}")


def run(folder):
    with Mosquitto(folder / "broker") as broker, Influxd(folder / "influxd") as influxd, ExitStack() as stack:
        year, used, chance = Year(folder, broker, influxd, stack), [], random.Random(0)
        year.set_clock(0)
        year.start()
        for day in range(DAYS):
            year.set_clock(day - 2 * (day == 100))
            if day % 61 == 60:
                told = year.heard("disk is full")
                fill(year.disk)
            year.send(day)
            if day % 61 == 60:
                eventually(lambda told=told: fill(year.disk) or year.heard("disk is full") > told, "word of the disk")
                (year.disk / "ballast").unlink()
            if day % 53 == 52:
                year.cut_a_day_file()
            if day % 37 == 36:
                year.edit_site_file(day)
            if day % 29 == 28:
                broker.stop()
                broker.start()
            if day % 47 in (20, 25):
                influxd.stop() if day % 47 == 20 else influxd.start()
            if day % 17 == 16:
                os.kill(chance.choice(processes_of(year.service, "spawn_main")), signal.SIGKILL)
            if day == 40:
                year.service.kill()
                year.start()
            if day == 100:
                eventually(lambda: year.store.set_aside.tally()["kept"] == 50, "the day to be set aside")
                year.service.await_line("the clock was set back")
                behind = (FIRST + 86400 * 98 + 3600) * SECOND
                eventually(lambda t=behind: t - 7200 * SECOND < year.store.notes.get("woken:signals") < t, "the jobs")
                year.set_clock(day)
                answer("rejected", year.site, "--retry", "--ahead", 49)
            year.await_day(day)
            if day % 23 == 22:  # or the next crossing would be the same unanswered alarm
                eventually(lambda: year.heard(f" {year.crossings[-1]:.4g} mm"), "word of the crossing")
            time.sleep(SECONDS_A_DAY)
            groups = [year.service.process.pid], processes_of(year.service)
            used.append(np.concatenate([usage(pids, "Anonymous")[:2] for pids in groups]))
        year.set_clock(DAYS)
        eventually(lambda: not year.store.unanalysed() and not failures(year.store), "the last windows", 300)
        eventually(lambda: influxd.rows("SELECT count(modes) FROM window")[0]["count"] >= DAYS, "the forwarding", 300)
        eventually(lambda: stored(year.site, "a1") <= 31 * SAMPLES, "the retention")
        yield from verdicts(year, np.array(used))


def verdicts(year, used):
    whole = ["--influxdb", "--start", "2024-12-30", "--end", "2026-01-02"]
    for name, total in year.sent.items():
        values = np.array([value for _, value in exported(year.site, name, *whole)])
        same = (len(values), np.abs(values).sum()) == (DAYS * SAMPLES, total)
        yield f"{name}: InfluxDB has {len(values):,} of {DAYS * SAMPLES:,} samples, and their checksum", same
    counts = [len(exported(year.site, name, *flags)) for name in ("t1", "c1") for flags in ([], whole)]
    yield f"gauges: {counts} of {24 * DAYS:,} readings, in the store and in InfluxDB", set(counts) == {24 * DAYS}
    written, windows = year.store.db.execute("SELECT count(*), count(DISTINCT time) FROM audit").fetchone()
    with_modes = sum(len(window.data.modes) == 2 for window in MODES.each(year.store))
    yield f"{windows} windows were analysed {written} times; {with_modes} gave both modes", written == windows == DAYS
    early, late = np.median(used[210:240], axis=0), np.median(used[-30:], axis=0)
    names = "MB of the main process", "its open files", "MB of all processes", "their open files"
    for name, before, after in zip(names, early, late, strict=True):
        yield f"{name}: {before:.0f} in month 8, {after:.0f} in month 12 (target 1.1 times)", after <= 1.1 * before
    heard = sum(year.heard(f" {value:.4g} mm") > 0 for value in year.crossings)
    yield f"the webhook heard of {heard} of {len(year.crossings)} crossings", heard == len(year.crossings)
    aside = len(year.store.notes.under("damaged_day:"))
    yield f"{aside} of {DAYS // 53} damaged days were set aside", aside == DAYS // 53
    alarms = answer("alarms", year.site, "--all")["alarms"]
    yield f"novelty alarms: {sum(alarm['kind'] == 'novelty' for alarm in alarms)}", None
