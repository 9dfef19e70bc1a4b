"""Commands on alarms and their messages."""

import logging
from typing import Annotated

import typer

from ingest import times
from ingest.errors import InputError, suggestion
from ingest.store.results import FOREVER
from service.alarms import alarm_store
from service.alarms.checking import answer_alarm, look_at_alarms
from service.alarms.outbox import language_for, site_title, undelivered
from service.alarms.sending import DeliveryError, send, service_of
from service.cli import output
from service.cli.options import AsJson, By, Folder, signed
from service.publishing.documents import AlarmList
from service.publishing.status import describe_alarm, describe_with_trail
from service.site.loading import load_site
from twin.documents import Document

commands = typer.Typer()
Number = Annotated[int, typer.Argument(metavar="ID", help="The alarm's number.")]
Comment = Annotated[str, typer.Option("--comment", "--reason", help="What you found, or will do.")]


class Delivery(Document):
    name: str
    delivered: bool
    error: str | None = None


class Deliveries(Document):
    recipients: list[Delivery]


@commands.command()
def alarms(
    folder: Folder,
    closed_too: Annotated[bool, typer.Option("--all", help="Closed ones too.")] = False,
    trail: Annotated[bool, typer.Option("--trail", help="With the audit trail of each.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the alarms that are not closed."""
    logging.getLogger("service.alarms").setLevel(logging.WARNING)
    site = load_site(folder)
    with site.open_store() as store:
        standing = look_at_alarms(site, store, times.now())[1]
        chosen = (
            alarm_store.with_present(alarm_store.alarms_between(store, 0, FOREVER), standing)
            if closed_too
            else standing
        )
        listed = [describe_with_trail(store, alarm) if trail else describe_alarm(alarm) for alarm in chosen]
    output.report(AlarmList(alarms=listed), as_json, lambda _: list(output.alarm_lines(listed)) or ["No alarms."])


@commands.command()
def ack(folder: Folder, number: Number, comment: Comment = "", by: By = None, as_json: AsJson = False) -> None:
    """Acknowledge an alarm. Its reminders stop; it stays open until it has also ended."""
    _answer(folder, number, by, comment, None, as_json)


@commands.command()
def shelve(
    folder: Folder,
    number: Number,
    until: Annotated[str, typer.Option(help="A date within the next year.")],
    comment: Comment = "",
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Silence an alarm until a date, unless it gets worse. It needs a --comment, and still counts in the state."""
    _answer(folder, number, by, comment, until, as_json)


@commands.command()
def benign(
    folder: Folder,
    number: Number,
    reason: Annotated[str, typer.Option(help="Why the change is harmless.")],
    undo: Annotated[bool, typer.Option("--undo", help="Take the mark back.")] = False,
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Mark the changes behind a novelty alarm as harmless. The alarm ends, and a further change raises it again."""
    from service.operations.catching_up import declare_benign

    logging.getLogger("service.alarms").setLevel(logging.WARNING)
    site, (who, why) = load_site(folder), signed(by, reason)
    if not why:
        raise InputError("give a --reason")
    with site.open_store() as store:
        declare_benign(site, store, number, why, who, undo)
        listed = [describe_alarm(alarm) for alarm in alarm_store.open_alarms(store) if alarm.kind == "novelty"]
    output.report(
        AlarmList(alarms=listed), as_json, lambda _: list(output.alarm_lines(listed)) or ["No novelty alarm."]
    )


def _answer(folder: Folder, number: int, by: str | None, comment: str, until: str | None, as_json: bool) -> None:
    logging.getLogger("service.alarms").setLevel(logging.WARNING)
    site = load_site(folder)
    with site.open_store() as store:
        date = None if until is None else times.parse_time(until, site.zone)
        alarm = answer_alarm(site, store, number, *signed(by, comment), date)
    output.report(describe_alarm(alarm), as_json, lambda found: output.alarm_lines([found]))


@commands.command()
def notify(
    folder: Folder, to: Annotated[str | None, typer.Option(help="Only this recipient.")] = None, as_json: AsJson = False
) -> None:
    """Send a test message to each recipient. Exits with 1 if one is not delivered."""
    site = load_site(folder)
    chosen = [recipient for recipient in site.recipients if to in (None, recipient.name)]
    if not chosen:
        known = [recipient.name for recipient in site.recipients]
        raise InputError(
            f"there is no recipient {to!r}; {suggestion(to, known)}" if to else f"{site.file}: add [[recipients]]"
        )
    outcomes = []
    for recipient in chosen:
        service_of(recipient)
    with site.open_store() as store:
        stuck = undelivered(site, store)
    for recipient in chosen:
        body = f"This is a test, and no alarm. You are told of alarms from the level {recipient.level} up."
        try:
            tongue = language_for(site, recipient)
            send(recipient, "watch", f"{tongue.say('Test')}: {site_title(site, tongue)}", tongue.say(body))
            if problem := stuck.get(recipient.name):
                raise DeliveryError(f"the test arrived, but messages about alarms still wait: {problem}")
            outcomes.append(Delivery(name=recipient.name, delivered=True, error=None))
        except DeliveryError as error:
            outcomes.append(Delivery(name=recipient.name, delivered=False, error=str(error)))
    lines = [
        f"{one.name}: delivered" if one.delivered else f"{one.name}: NOT DELIVERED: {one.error}" for one in outcomes
    ]
    output.report(Deliveries(recipients=outcomes), as_json, lambda _: lines)
    raise typer.Exit(0 if all(one.delivered for one in outcomes) else 1)
