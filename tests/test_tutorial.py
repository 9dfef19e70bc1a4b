import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.product import Running, answer, fetch
from tests.support.servers import eventually, free_port, program

pytestmark = pytest.mark.slow


@pytest.mark.long
def test_the_tutorials_commands_do_what_it_says(tmp_path):
    def run(block):
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        done = subprocess.run(["bash", "-ec", block], cwd=tmp_path, env=os.environ | {"PATH": path}, **kept)
        assert done.returncode == 0, done.stderr

    program("mosquitto_pub")
    kept, site, port = {"capture_output": True, "text": True}, tmp_path / "tower", free_port()
    blocks = re.findall(r"```sh\n(.*?)```", (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(), re.S)
    live = blocks.index("telltale run tower\n")
    run("".join(blocks[:live]))
    status = answer("status", site)
    alarms = {alarm["kind"]: alarm for alarm in status["alarms"]}
    assert status["state"] == "warning" and alarms.keys() == {"novelty", "trend", "silent"}
    assert alarms["novelty"]["state"] == "acknowledged" and "crack-south" not in alarms["novelty"]["message"]
    assert "may have reached 1.5 mm by now" in alarms["trend"]["message"]
    assert "crack-north" in (tmp_path / "report.html").read_text() and (tmp_path / "north.png").exists()

    # The usual ports may be taken on the machine that runs the tests.
    text = (site / "site.toml").read_text().replace(":8080", f":{free_port()}")
    (site / "site.toml").write_text(f'{text}[mqtt]\nurl = "mqtt://127.0.0.1:{port}"\nembedded = true')
    with Running(site, ready="the page of"):
        run(blocks[live + 1].replace("mosquitto_pub", f"mosquitto_pub -p {port}"))
        eventually(lambda: fetch(site, "/api/status")[1]["state"] == "critical", "the critical alarm")
    run("".join(blocks[live + 2 :]))
    assert answer("status", tmp_path / "mine")["reliability"]["governing"].startswith("tower")
    assert (tmp_path / "mine" / "model.png").exists() and (tmp_path / "thrust.png").exists()
