"""Look for damage in the store before it is needed: in the site's file each day, and in some days of waveforms."""

from ingest import times
from ingest.store.database import first_flaw
from ingest.store.embedded import Store
from service.results.ledger import INTEGRITY, IntegrityCheck
from service.site.schema import Site

_DAYS_A_CHECK = 30


def check_if_due(site: Site, store: Store, scheduled: bool) -> int:
    last, now = INTEGRITY.get(store), times.now()
    due = last is None or bool(last.flaw and not scheduled) or not 0 <= now - last.time < times.DAY
    if scheduled and not due:
        return 0
    flaw, reached = first_flaw(store.db, thorough=due), last.day if last else 0
    if due and not flaw:
        query = "SELECT day, indexed FROM waveform_days ORDER BY day <= ?, day LIMIT ?"
        for day, rows in store.db.execute(query, (reached, _DAYS_A_CHECK)).fetchall():
            with store.transaction():  # retention may have deleted it since, and spares it once it is open
                is_kept = store.db.execute("SELECT 1 FROM waveform_days WHERE day = ?", (day,)).fetchone()
                file = store.day_file(day) if is_kept else None
            if file:
                file.check(rows, whole=True)
            reached = day
    if due or flaw:
        INTEGRITY.put(store, IntegrityCheck(time=now, flaw=flaw, day=reached))
    return int(due)
