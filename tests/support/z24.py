"""The Z24 bridge's frequencies, imported into a site a week at a time from their first day."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from ingest.files.importing import Assignment
from ingest.files.reading import ReadJob
from service.monitoring.importing import import_file
from service.results.monitoring import MONITORING
from service.site.loading import load_site
from tests.support.gauged_site import reviewed
from tests.support.product import make_site, sensor

HEALTHY_UNTIL, DAMAGED = datetime(1998, 5, 15, tzinfo=UTC), datetime(1998, 5, 30, 4, tzinfo=UTC)
_WEEK = timedelta(days=7)


@dataclass
class Lived:
    warnings: list[tuple[datetime, datetime]]  # one that holds at a review counts until the next
    judged_share: float  # of the quantities at each review after the first month
    lasting_alarm_since: datetime | None

    def days_in_warning(self, until):
        hours = {
            hour
            for start, end in self.warnings
            for hour in range(int(start.timestamp() // 3600), int(min(end, until).timestamp() // 3600))
        }
        return len(hours) / 24


def lived_z24(folder, field, thermometers):
    table = pd.read_csv(field / "z24" / "frequencies.csv", index_col="time", parse_dates=True).tz_localize(UTC)
    site = load_site(make_site(folder, "".join(sensor(name, "temperature", "degC") for name in thermometers)))
    warnings, judged, lasting = [], [], None
    for start in pd.date_range(table.index[0], table.index[-1], freq=_WEEK):
        week = table[(table.index >= start) & (table.index < start + _WEEK)]
        with site.open_store() as store:
            for columns in filter(None, (["f1", "f2", "f3", "f4"], thermometers)):
                week[columns].to_csv(folder / "week.csv")
                import_file(site, store, ReadJob(folder / "week.csv"), Assignment())
            status = reviewed(site)[0]
            warnings += [(episode.start, episode.end) for episode in MONITORING.latest(store).data.passed]
        modes = [quantity for quantity in status.monitoring.quantities if quantity.kind == "frequency"]
        since = min(
            filter(None, [status.monitoring.all_modes_alarm_since, *(q.alarm_since for q in modes)]), default=None
        )
        warnings += [(since, start + 2 * _WEEK)] if since else []
        lasting = since and (lasting or since)
        if start > table.index[0] + timedelta(days=23):
            judged += [quantity.detectable is not None and quantity.detectable < 0.05 for quantity in modes]
    return Lived(warnings, float(np.mean(judged)), lasting)
