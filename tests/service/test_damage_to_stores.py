"""Damaged and lost files, and a disk with no byte left."""

import hashlib
import json
import os
import sqlite3
import threading
from contextlib import closing

import pytest

from ingest import times
from ingest.measurements import Batch, Reading
from ingest.store import database
from ingest.times import DAY
from service.jobs.lanes import process
from service.site.loading import load_site
from tests.service.test_jobs import START, vibration, windows
from tests.support.disks import fill, spoil_page
from tests.support.inboxes import Endpoint
from tests.support.product import CRACK_GAUGE, Running, answer, exported, make_site, recipient, store_reading, telltale
from tests.support.servers import eventually

pytestmark = pytest.mark.slow


def logged_site(folder, first=0):
    with load_site(site := make_site(folder, CRACK_GAUGE)).open_store() as store:
        store.add(Batch([Reading("c1", START + n * times.MINUTE, n / 1e5) for n in range(first, first + 20_000)]))
    return site


def test_a_damaged_store_replaces_no_backup_and_earlier_generations_are_kept(tmp_path):
    backup = tmp_path / "backup"
    for generation in range(3):
        telltale("backup", site := logged_site(tmp_path, 20_000 * generation), backup, "--keep", 2)
    spoil_page(site / "data" / "telltale.db")
    assert "left as it was" in telltale("backup", site, backup, code=1).stderr
    assert "`telltale restore`" in telltale("check", site, code=1).stderr
    for generation, count in ((0, 60_000), (1, 40_000)):
        telltale("restore", backup, tmp_path / str(generation), "--generation", generation)
        assert len(exported(tmp_path / str(generation), "c1")) == count
    assert "holds the generations" in telltale("restore", backup, tmp_path / "2", "--generation", 2, code=2).stderr

    # As an earlier release would have made it: the damage is there under a right checksum.
    manifest, content = (
        json.loads((backup / "telltale-backup.json").read_text()),
        (site / "data" / "telltale.db").read_bytes(),
    )
    manifest["files"]["data/telltale.db"]["sha256"] = digest = hashlib.sha256(content).hexdigest()
    (backup / "files" / digest).write_bytes(content)
    (backup / "telltale-backup.json").write_text(json.dumps(manifest))
    assert "damaged before it was copied" in telltale("restore", backup, tmp_path / "bad", code=2).stderr


def test_the_scheduled_check_finds_damage_that_no_job_meets(tmp_path):
    site = logged_site(tmp_path)
    with closing(sqlite3.connect(file := site / "data" / "telltale.db")) as db:
        (page,) = db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'replaced_results'").fetchone()
    spoil_page(file, (page - 0.5) * 4096 / file.stat().st_size)
    process(load_site(site))
    assert any("The store is damaged" in alarm["message"] for alarm in answer("alarms", site)["alarms"])


@pytest.mark.parametrize("lose", [lambda file: file.write_bytes(b""), os.unlink], ids=["emptied", "deleted"])
def test_a_lost_store_is_not_taken_for_a_new_site(tmp_path, lose):
    lose((site := logged_site(tmp_path)) / "data" / "telltale.db")
    for command in ("status", "process", "run"):
        said = telltale(command, site, code=1).stderr
        assert "lost" in said and "`telltale restore`" in said


@pytest.mark.parametrize(
    "damage",
    [
        lambda file: os.truncate(file, 100_000),
        lambda file: os.truncate(file, 0),
        os.unlink,
        lambda file: spoil_page(file, 0.3, 32768),
    ],
    ids=["cut", "emptied", "deleted", "spoilt"],
)
def test_a_damaged_day_is_set_aside_and_later_days_go_on(tmp_path, damage):
    folder = make_site(tmp_path)
    with load_site(folder).open_store() as store:
        for day in range(3):
            store.add(vibration(START + day * DAY))
    damage(folder / "data" / "waveforms" / "2025-03-02.db")
    assert answer("process", folder)["failed"] == {}
    assert any("set aside: 2025-03-02" in alarm["message"] for alarm in answer("alarms", folder)["alarms"])
    with load_site(folder).open_store() as store:
        assert [found for _, found in windows(store) if found] == [[2.0], [2.0]] and not store.unscanned()
        assert store.add(vibration(START + DAY))  # from the logger's own copy
        process(load_site(folder))
        assert [found for _, found in windows(store)] == [[2.0]] * 3


def test_a_store_that_holds_a_day_open_follows_when_another_sets_it_aside(tmp_path):
    site = load_site(make_site(tmp_path))
    with site.open_store() as intake:
        intake.add(vibration(START))
        (site.data / "waveforms" / "2025-03-01.db").rename(tmp_path / "gone.db")
        process(site)
        added = intake.add(vibration(START + times.HOUR))
    assert len(exported(site.file.parent, "a1")) == added > 0


def test_no_connection_writes_while_another_commits_and_checkpoints(tmp_path, monkeypatch):
    """SQLite's own write lock is free during the checkpoint that ends a COMMIT."""
    in_checkpoint, go_on, order = threading.Event(), threading.Event(), []

    class Slow(database.Connection):
        def execute(self, statement, *values):
            cursor = super().execute(statement, *values)
            if statement == "COMMIT" and threading.current_thread().name == "first":
                in_checkpoint.set()
                go_on.wait(10)
                order.append("checkpoint")
            return cursor

    def write(name):
        with closing(database.connect(tmp_path / "a.db", ["CREATE TABLE t (x)"])) as db, database.transaction(db):
            order.append(name)

    write("created")
    monkeypatch.setattr(database, "Connection", Slow)
    threads = [threading.Thread(target=write, args=(name,), name=name) for name in ("first", "second")]
    threads[0].start()
    in_checkpoint.wait(10)
    threads[1].start()
    threads[1].join(0.5)
    go_on.set()
    for thread in threads:
        thread.join()
    assert order == ["created", "first", "checkpoint", "second"]


def test_with_no_byte_left_people_are_told_and_the_alarm_is_kept_afterwards(tmp_path, small_disk, monkeypatch):
    with Endpoint() as hook:
        monkeypatch.setenv("HOOK", f"json://127.0.0.1:{hook.port}")
        site = make_site(tmp_path, CRACK_GAUGE + recipient("hook"))
        store_reading(site, "c1", 1.0)
        with Running(site, "--role", "analysis", ready="holding"):
            eventually(lambda: fill(small_disk) or hook.got, "the message")
            assert "disk is full" in hook.got[0][2]["message"]
            (small_disk / "ballast").unlink()

            def kept():
                with load_site(site).open_store() as store:
                    return store.db.execute("SELECT 1 FROM alarms WHERE key = 'storage' AND cleared").fetchall()

            eventually(kept, "the alarm to be kept")
        assert len(hook.got) <= 3
