"""Write the report of each calendar period once it is over, and post it."""

from datetime import datetime, timedelta

from ingest import times
from ingest.store.embedded import Store
from service.alarms import outbox
from service.jobs.modes import closed_windows
from service.site.schema import Site

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_SETTLING = 2 * times.HOUR


def period_start(moment: datetime, every: str) -> datetime:
    midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
    if every == "week":
        return midnight - timedelta(days=midnight.weekday())
    return midnight.replace(month=midnight.month - (midnight.month - 1) % _MONTHS[every], day=1)


def report_if_due(site: Site, store: Store, scheduled: bool) -> int:
    """Write the next report, starting with the last whole period that has data. After an outage, none is left out."""
    if site.report is None or closed_windows(site, store):
        return 0
    every, now = site.report.every, times.now()
    present = period_start(times.to_datetime(now - _SETTLING, site.zone), every)
    reported = store.notes.get("reported_until")
    start = period_start(times.to_datetime(reported or times.from_datetime(present) - 1, site.zone), every)
    if start >= present:
        return 0
    end = period_start(start + timedelta(days=7 if every == "week" else 31 * _MONTHS[every]), every)
    first, stop = times.from_datetime(start), times.from_datetime(end)
    if not (reported or any(store.days_of(sensor.id, first, stop) for sensor in site.sensors)):
        return 0
    from service.publishing.report import write_report

    written, path = write_report(site, store, first, stop), site.reports / f"{site.id}-{start:%Y-%m-%d}-{every}.html"
    path.parent.mkdir(exist_ok=True)
    path.write_text(written.html, encoding="utf-8")
    where = f"{site.web.url}/reports/{path.name}" if site.web.url else "the overview page"
    body = f"{written.verdict.capitalize()}. {written.summary} The report is at {where}."
    with store.transaction():
        for recipient in (recipient for recipient in site.recipients if recipient.reports):
            tongue = outbox.language_for(site, recipient)
            title = tongue.say(f"Report on {outbox.site_title(site, tongue)}, for the {every} from {start:%Y-%m-%d}")
            message = outbox.Message(
                written.verdict, title, tongue.say(body), (), str(path.relative_to(site.file.parent))
            )
            outbox.post(store, recipient.name, message, now)
        store.notes.put("reported_until", stop)
    return 1
