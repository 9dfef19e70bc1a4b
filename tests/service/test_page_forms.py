"""What the pages' forms change, and what they refuse."""

import io
import json
import re

import numpy as np
import pytest
from PIL import Image

from ingest import times
from ingest.measurements import Batch, Reading, Readings
from service.jobs.lanes import process
from service.site.loading import load_site
from tests.support.crawling import client_of, untranslated
from tests.support.grafana import filled
from tests.support.product import CRACK_GAUGE, make_site, sensor, telltale

USERS = "".join(
    f'[[web.users]]\nname = "{name}"\npassword = {{ file = "password" }}\nmay = {may}\n'
    for name, may in (("custodian", ["acknowledge", "record"]), ("engineer", ["record", "mend"]))
)
WHEN = times.now() // times.HOUR * times.HOUR - times.HOUR * np.arange(100)[::-1]


@pytest.fixture
def folder(tmp_path):
    """Its gauge was knocked by 0.4 mm, twenty readings ago."""
    folder = make_site(tmp_path, USERS + CRACK_GAUGE + 'name = "=1+1"  # a remark')
    (folder / "password").write_text("a long password")
    values = 1 + 0.001 * np.sin(np.arange(100)) + 0.4 * (np.arange(100) >= 80)
    with load_site(folder).open_store() as store:
        store.add(Batch([Reading("c1", *row) for row in zip(WHEN.tolist(), values.tolist(), strict=True)]))
    return folder


def ask(folder, address, user="engineer", files=None, **form):
    client = client_of(load_site(folder))
    client.auth = user, "a long password"
    if not form:
        return client.get(address)
    token = re.search(r'name="token" value="(\w+)"', client.get("/logbook").text)[1]
    return client.post(address, data=form | {"token": token}, files=files)


def image(kind="PNG", size=(40, 30), **options):
    Image.new("L" if kind == "JPEG" else "1", size).save(written := io.BytesIO(), kind, **options)
    return written.getvalue()


def test_excluding_needs_its_own_right_and_marks_the_chart(folder):
    form = {"start": times.iso(WHEN[80]), "end": times.iso(WHEN[90]), "reason": "cleaning"}
    assert ask(folder, "/sensor?id=c1", "custodian", **form).status_code == 403
    assert "Exclude readings" not in ask(folder, "/sensor?id=c1", "custodian").text
    assert "give a reason" in ask(folder, "/sensor?id=c1", **form | {"reason": " "}).text
    assert ask(folder, "/sensor?id=c1", **form).status_code == 200
    chart = ask(folder, "/chart?series=c1").json()
    assert len(chart["data"][0]["y"]) == 90 and "engineer: cleaning" in chart["layout"]["annotations"][0]["hovertext"]


def test_rezeroing_joins_the_record_and_keeps_the_site_files_remarks(folder):
    assert ask(folder, "/sensor?id=c1", reset=times.iso(WHEN[80]), reason="knocked by a ladder").status_code == 200
    assert np.ptp(ask(folder, "/chart?series=c1").json()["data"][0]["y"]) < 0.005
    assert "# a remark" in (folder / "site.toml").read_text() and "ladder" in ask(folder, "/logbook").text


@pytest.mark.parametrize(
    ("photos", "said"),
    [
        ([b"<svg xmlns='http://www.w3.org/2000/svg'><script>1</script></svg>"], "no whole image"),
        ([image("JPEG", (400, 300))[:500]], "no whole image"),
        ([image("GIF")], "no whole image"),
        ([image(size=(9000, 9000))], "million pixels"),
        ([image() + bytes(15_000_000)], "15 MB"),
        ([image()] * 5, "4 photos"),
    ],
    ids=["svg", "cut short", "gif", "pixels", "bytes", "count"],
)
def test_a_bad_upload_is_refused_and_the_text_is_not_lost(folder, photos, said):
    answer = ask(folder, "/logbook", text="a long account", files=[("photos", ("a.jpg", one)) for one in photos])
    assert answer.status_code == 400 and said in answer.text and "a long account</textarea>" in answer.text
    assert not list(folder.glob("data/photos/*"))


@pytest.mark.slow
def test_a_photo_keeps_only_its_pixels_and_is_backed_up(folder, tmp_path):
    files = {"photos": ("../x.html", image("JPEG", comment=b"<script>") + b"<script>", "text/html")}
    (address,) = set(re.findall(r"photos/\w+\.jpg", ask(folder, "/logbook", text="seen", files=files).text))
    served = ask(folder, f"/{address}")
    assert served.headers["content-type"] == "image/jpeg" and b"<script>" not in served.content
    telltale("backup", folder, tmp_path / "backup")
    telltale("restore", tmp_path / "backup", tmp_path / "again")
    assert (tmp_path / "again" / "data" / address).read_bytes() == served.content


def test_a_withdrawn_entry_stays_in_the_logbook_and_leaves_the_charts(folder):
    number = re.search(r'id="entry-(\d+)', ask(folder, "/logbook", "custodian", text="wrong church").text)[1]
    assert len(ask(folder, "/chart?series=c1").json()["layout"]["annotations"]) == 1
    assert ask(folder, "/logbook", "custodian", withdraw=number).status_code == 403
    assert "withdrawn by engineer" in ask(folder, "/logbook", withdraw=number).text
    assert ask(folder, "/chart?series=c1").json()["layout"]["annotations"] == []


@pytest.mark.slow
def test_grafanas_query_finds_the_marks_as_text(folder, influxd, tmp_path):
    with (folder / "site.toml").open("a") as file:
        file.write(f'\n[influxdb]\nurl = "{influxd.url}"\n')
    wrong = re.search(r'id="entry-(\d+)', ask(folder, "/logbook", text="wrong church").text)[1]
    ask(folder, "/logbook", text="<b>grouting</b>", kind="works")
    ask(folder, "/sensor?id=c1", start=times.iso(WHEN[80]), end=times.iso(WHEN[90]), reason="cleaning")
    process(load_site(folder))
    ask(folder, "/logbook", withdraw=wrong)
    process(load_site(folder))
    telltale("grafana", "export", folder, "--out", tmp_path / "out")
    for path in (tmp_path / "out").glob("*.json"):
        (marks,) = [one for one in json.loads(path.read_text())["annotations"]["list"] if one["name"] == "Logbook"]
        rows = influxd.rows(filled(marks["target"]["query"], "time > now() - 90d", "1h"))
        told = ["excluded: c1, engineer: cleaning", "works: engineer: &lt;b&gt;grouting&lt;/b&gt;"]
        assert [row["text"] for row in rows] == told


@pytest.mark.slow
def test_a_slack_rod_and_a_dead_gauge_are_not_shown_as_normal(tmp_path):
    rod = 'name = "r"\nsensor = "f1"\ndiameter_mm = 40\nyield_mpa = 240\nreference_force_kn = 50\n'
    site = load_site(make_site(tmp_path, CRACK_GAUGE + sensor("f1", "load_cell", "kN") + f"[[tie_rods]]\n{rod}"))
    when, noise = WHEN[-1] - times.HOUR * np.arange(900)[::-1], np.random.default_rng(0).normal(0, 0.002, 900)
    with site.open_store() as store:
        store.add(Batch(series=[Readings("c1", when - 90 * times.DAY, 1 + noise), Readings("f1", when, 3 + noise)]))
    process(site)
    client = client_of(site)
    assert [one["state"] for one in client.get("/api/status").json()["sensors"]] == ["unknown", "critical"]
    page = client.get("/sensor?id=c1").text
    assert "last measured" in page and "as normal" not in page and "would be seen" not in page
    assert client.get("/chart?series=mode:f1").status_code == 400 and untranslated(site) == set()


def test_a_download_holds_no_formula(folder):
    assert ask(folder, "/download?series=c1&days=1").text.splitlines()[1].split(",")[1] == "'=1+1 (c1)"


@pytest.mark.parametrize(
    "query",
    [
        "series=c2",
        "series=c1.mac",
        "series=c1&days=-1",
        "series=c1&start=soon",
        "series=c1&start=2026-01-02&end=2026-01-01",
    ],
)
def test_a_wrong_question_about_a_chart_is_refused(folder, query):
    assert ask(folder, f"/chart?{query}").status_code == 400
