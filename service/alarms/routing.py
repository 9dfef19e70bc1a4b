"""Who is told what, and when. All that is due to one recipient goes into one message."""

from collections.abc import Iterator
from typing import NamedTuple

from dashboards.language import Language
from ingest import times
from ingest.store.embedded import Store
from ingest.times import HOUR
from service.alarms import outbox
from service.alarms.alarm_store import events_of, find_alarm, open_alarms
from service.alarms.lifecycle import CALLS, PASSING, STATES, Alarm, worst
from service.alarms.subjects import subjects_of
from service.site.operation import Recipient
from service.site.schema import Site

_MOST_LINKS = 3
_MOST_WAITING = 2  # messages about one alarm: a long outage ends in no flood, and a stuck message stops no reminder


class _Told(NamedTuple):
    event: int = 0  # the last call that the recipient has heard
    time: int = 0
    cleared: bool = False


class _Item(NamedTuple):
    alarm: Alarm
    heading: str
    level: str
    text: str
    told: _Told
    dated: str = ""


def queue_messages(site: Site, store: Store, now_us: int) -> int:
    queued = 0
    for recipient in site.recipients:
        if not any(_due(site, store, recipient, now_us)):
            continue
        with store.transaction():
            items = sorted(_due(site, store, recipient, now_us), key=lambda item: -STATES.index(item.level))
            rows = [(recipient.name, item.alarm.id, *item.told) for item in items]
            store.db.executemany("REPLACE INTO told VALUES (?, ?, ?, ?, ?)", rows)
            store.db.execute(
                "DELETE FROM told WHERE cleared AND alarm IN (SELECT id FROM alarms WHERE closed < ?)",
                (now_us - site.alarms.hold_us,),
            )
            if items:
                outbox.post(store, recipient.name, _message(site, items, outbox.language_for(site, recipient)), now_us)
                queued += 1
    return queued


def _due(site: Site, store: Store, recipient: Recipient, now_us: int) -> Iterator[_Item]:
    rows = store.db.execute("SELECT alarm, event, time, cleared FROM told WHERE recipient = ?", (recipient.name,))
    heard = {number: _Told(*rest) for number, *rest in rows.fetchall()}
    alarms = {alarm.id: alarm for alarm in open_alarms(store)}
    unfinished = (find_alarm(store, n) for n, told in heard.items() if not told.cleared and n not in alarms)
    for alarm in [*alarms.values(), *filter(None, unfinished)]:
        if recipient.kinds and alarm.kind not in recipient.kinds:
            continue
        told = heard.get(alarm.id, _Told())
        if item := _call(site, store, recipient, alarm, told, now_us):
            yield item
        elif not told.event:
            continue
        elif alarm.cleared is not None:
            if not told.cleared and now_us >= alarm.cleared + site.alarms.hold_us:
                text = f"Ended {times.local_text(alarm.cleared, site.zone)}. It was: {alarm.message}"
                yield _Item(alarm, "Cleared", "normal", text, _Told(told.event, now_us, True))
        elif (
            alarm.state == "raised"
            and 0 < recipient.remind_hours * HOUR <= abs(now_us - told.time)
            and _is_enough(recipient, alarm.level)
            and outbox.waiting(store, recipient.name, alarm.id) < _MOST_WAITING
        ):
            yield _Item(alarm, f"Reminder, {alarm.level}", alarm.level, alarm.message, _Told(told.event, now_us))


def _call(site: Site, store: Store, recipient: Recipient, alarm: Alarm, told: _Told, now_us: int) -> _Item | None:
    """The worst call that nobody has answered and that this recipient has not heard, even if it has ended since."""
    if alarm.acknowledged is not None or alarm.closed is not None or (recipient.after_hours and not alarm.active):
        return None
    if alarm.kind in PASSING and 0 <= now_us - alarm.raised < site.alarms.delay_us:
        return None
    events = events_of(store, alarm.id)
    answered = max([told.event, *(event.id for event in events if event.event in ("acknowledged", "shelved"))])
    calls = [e for e in events if e.id > answered and e.event in CALLS and _is_enough(recipient, e.level)]
    if not calls or (recipient.after_hours and now_us < calls[0].time + recipient.after_hours * HOUR):
        return None
    call = max(reversed(calls), key=lambda event: STATES.index(event.level))
    text = call.message
    if alarm.cleared is not None:
        text += f"\nIt ended {times.local_text(alarm.cleared, site.zone)}."
    elif alarm.message != call.message:
        text += f"\nNow, {alarm.level}: {alarm.message}"
    heading = f"Not acknowledged, {call.level}" if recipient.after_hours else call.level.capitalize()
    return _Item(
        alarm, heading, call.level, text, _Told(calls[-1].id, now_us), f"{times.local_text(call.time, site.zone)}: "
    )


def _is_enough(recipient: Recipient, level: str) -> bool:
    return STATES.index(level) >= STATES.index(recipient.level)


def _message(site: Site, items: list[_Item], tongue: Language) -> outbox.Message:
    say, parts = tongue.say, []
    for item in items:
        pages = [f"\n{site.web.url}/{one.address}" for one in subjects_of(site, item.alarm) if site.web.url]
        parts.append(
            f"{say(item.heading)} ({say('alarm')} {item.alarm.id}). {item.dated}{say(item.text)}"
            + "".join(pages[:_MOST_LINKS])
        )
    if any(item.alarm.acknowledged is None for item in items):
        parts.append(
            say(f"Acknowledge at {site.web.url}/alarms" if site.web.url else "Acknowledge on the Alarms page.")
        )
    kinds = ", ".join(map(say, dict.fromkeys(item.alarm.kind for item in items)))
    return outbox.Message(
        worst(item.level for item in items),
        f"{say(items[0].heading)}: {outbox.site_title(site, tongue)}: {kinds}",
        "\n\n".join(parts),
        [item.alarm.id for item in items if item.alarm.id],
    )
