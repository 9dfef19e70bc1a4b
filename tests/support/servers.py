"""Real servers on loopback."""

import getpass
import json
import os
import random
import shutil
import socket
import subprocess
import time
import urllib.parse
import urllib.request

import pytest

_taken = set()


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    if not path:
        pytest.skip(f"{name} is not installed")
    return path


def free_port():
    """From below the ephemeral range, and apart for each test process, so that it is still free after a restart."""
    base = 20000 + 1000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw11")[2:]) % 12)
    while True:
        port = base + random.SystemRandom().randrange(1000)
        if port not in _taken and not is_listening(port):
            _taken.add(port)
            return port


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(look, what, seconds=90):
    """The first true value that `look` returns."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


class Server:
    def __init__(self, folder, port, command):
        self.folder, self.port, self.command = folder, port, command

    def start(self):
        with open(self.folder / "log", "a") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log)
        eventually(lambda: self.process.poll() is not None or is_listening(self.port), self.command[0])
        assert self.process.poll() is None, (self.folder / "log").read_text()
        return self

    def stop(self):
        self.process.terminate()
        self.process.wait(30)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


class Mosquitto(Server):
    def __init__(self, folder, settings="allow_anonymous true\nmax_queued_messages 1000000"):
        folder.mkdir(exist_ok=True)
        super().__init__(folder, free_port(), [program("mosquitto"), "-c", folder / "conf"])
        self.url = f"mqtt://127.0.0.1:{self.port}"
        (folder / "conf").write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\nset_tcp_nodelay true\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )


class Influxd(Server):
    def __init__(self, folder, http=""):
        folder.mkdir(exist_ok=True)
        super().__init__(folder, free_port(), [program("influxd"), "-config", folder / "conf"])
        self.url = f"http://127.0.0.1:{self.port}"
        (folder / "conf").write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n[meta]\ndir = "{folder}/meta"\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n[monitor]\nstore-enabled = false\n'
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{http}\n'
        )

    def rows(self, query):
        """Asked without any of Telltale's code."""
        form = urllib.parse.urlencode({"db": "telltale", "q": query, "epoch": "u"}).encode()
        with urllib.request.urlopen(f"{self.url}/query", form) as answer:
            series = json.load(answer)["results"][0].get("series", [])
        return [dict(zip(one["columns"], row, strict=True)) for one in series for row in one.get("values", [])]
