import pytest

from service.jobs.lanes import process
from service.site.loading import load_site
from tests.support.inboxes import Endpoint, Mailbox
from tests.support.product import CRACK_GAUGE, Running, answer, make_site, recipient, store_reading, telltale
from tests.support.servers import eventually

pytestmark = pytest.mark.slow
GAUGE = CRACK_GAUGE + 'name = "<b>north</b>\\r\\nBcc: x@example.org"\nabove = { warning = 2, critical = 3 }\n'


@pytest.fixture
def inboxes(monkeypatch):
    mail, hook = Mailbox(), Endpoint()
    monkeypatch.setenv("MAIL", mail.url)
    monkeypatch.setenv("HOOK", f"json://user:s3cret-word@127.0.0.1:{hook.port}/hook/s3cret-path")
    return mail, hook


def test_mail_and_webhook_get_each_alarm_through_an_outage_and_a_kill(tmp_path, inboxes):
    mail, hook = inboxes
    site = make_site(tmp_path, GAUGE + recipient("mail") + recipient("hook"))
    store_reading(site, "c1", 2.5, seconds_ago=60)
    with Running(site, "--role", "analysis", ready="a message to mail waits") as first:
        first.await_line("a message to hook waits")
        first.kill()
    with mail, hook, Running(site, "--role", "analysis", ready="") as second:
        eventually(lambda: mail.got and hook.got, "the warning")
        store_reading(site, "c1", 3.5)
        eventually(lambda: len(mail.got) > 1 and len(hook.got) > 1, "the critical alarm")
    titles = ["Warning: tower: threshold", "Critical: tower: threshold"]
    assert [message["Subject"] for message in mail.got] == [body["title"] for *_, body in hook.got] == titles
    assert "<b>north</b>" in hook.got[0][2]["message"] and mail.got[0]["Bcc"] is None
    assert mail.got[0].get_content_type() == "text/plain" and "<b>north</b>" in mail.got[0].get_content()
    assert "s3cret" not in first.log.read_text() + second.log.read_text() + telltale("alarms", site, "--trail").stdout


def test_each_recipient_reads_its_own_language_and_gets_a_link(tmp_path, inboxes):
    mail, hook = inboxes
    body = GAUGE + recipient("mail", 'language = "it"') + recipient("hook")
    folder = make_site(tmp_path, 'url = "https://example.org/shm"\n' + body)
    store_reading(folder, "c1", 2.5, seconds_ago=60)
    with mail, hook:
        process(load_site(folder))
    assert (mail.got[0]["Subject"], hook.got[0][2]["title"]) == (
        "Attenzione: tower: soglia",
        "Warning: tower: threshold",
    )
    assert "Ispezionare il punto e lo strumento." in mail.got[0].get_content()
    assert "https://example.org/shm/sensor?id=c1" in mail.got[0].get_content()


def test_the_test_message_says_who_was_not_reached(tmp_path, inboxes):
    mail, _ = inboxes
    site = make_site(tmp_path, GAUGE + recipient("mail") + recipient("hook"))
    with mail:
        sent = answer("notify", site, code=1)["recipients"]
    assert [(one["name"], one["delivered"]) for one in sent] == [("mail", True), ("hook", False)]
    assert mail.got[0]["Subject"] == "Test: tower" and "s3cret" not in sent[1]["error"]


def test_the_heartbeat_stops_while_alarms_cannot_be_delivered(tmp_path, inboxes, monkeypatch):
    with Endpoint() as watchdog:
        monkeypatch.setenv("BEAT", f"http://127.0.0.1:{watchdog.port}/beat")
        folder = make_site(tmp_path, GAUGE + recipient("mail") + '[heartbeat]\nurl = { env = "BEAT" }')
        store_reading(folder, "c1", 0.5, seconds_ago=60)
        assert process(load_site(folder))["heartbeat"] == 1 and watchdog.got == [("GET", "/beat", None)]
        store_reading(folder, "c1", 2.5)
        assert [process(load_site(folder))["heartbeat"] for _ in range(3)][1:] == [0, 0]
        assert "notification" in [alarm["kind"] for alarm in answer("alarms", folder)["alarms"]]
        with inboxes[0]:
            assert process(load_site(folder))["heartbeat"] == 1


def test_a_scheduled_report_is_written_and_mailed_once(tmp_path, inboxes):
    folder = make_site(tmp_path, GAUGE + recipient("mail", "reports = true") + '[report]\nevery = "week"')
    for hours in range(0, 400, 4):
        store_reading(folder, "c1", 0.5 + hours % 7 / 100, seconds_ago=3600 * hours)
    with inboxes[0] as mail:
        assert [process(load_site(folder))["report"] for _ in range(2)] == [1, 0]
    (attached,) = mail.got[0].iter_attachments()
    (written,) = (folder / "data" / "reports").iterdir()
    assert attached.get_payload(decode=True) == written.read_bytes() and len(mail.got) == 1
    assert "&lt;b&gt;north" in written.read_text() and "<b>north" not in written.read_text()
