"""A site of a crack gauge, a thermometer and a hygrometer, whose hourly readings end now."""

import numpy as np

from ingest import times
from ingest.measurements import Batch, Reading
from ingest.times import HOUR
from service.jobs.lanes import run_lane
from service.publishing.status import site_status
from service.site.loading import load_site
from tests.support import climate
from tests.support.product import make_site, sensor


def reviewed(site):
    """The status once the jobs have run, and the messages of the alarms that hold, by kind."""
    for lane in ("signals", "alarms"):
        run_lane(site, lane, scheduled=False)
    with site.open_store() as store:
        status = site_status(site, store)
    assert not [alarm for alarm in status.alarms if "job" in alarm.message]
    return status, {
        a.kind: a.message for a in status.alarms if not a.cleared and a.kind not in ("silent", "gap", "trend")
    }


class GaugedSite:
    def __init__(self, folder, days=913, of_crack=""):
        body = sensor("c1", "crack_gauge", "mm", of_crack) + sensor("t1", "temperature", "degC")
        self.folder = make_site(folder, body + sensor("h1", "humidity", "%"))
        self.site, rng = load_site(self.folder), np.random.default_rng(14)
        air = climate.weather(rng, 3, mean=17)[1]
        humidity = 65 - 1.2 * (air - 17) + 6 * climate.wandering(rng, len(air), 50)
        crack = 1.2 - 0.011 * climate.in_the_wall(air, 0.7) + 0.001 * humidity + rng.normal(0, 0.003, len(air))
        self.values = {"c1": crack[: 24 * days], "t1": air[: 24 * days], "h1": humidity[: 24 * days]}
        self.times_us = (times.now() // HOUR + np.arange(1 - 24 * days, 1)) * HOUR
        self._fed = 0

    def feed(self, until_day=None):
        rows = slice(self._fed, None if until_day is None else round(24 * until_day))
        with self.site.open_store() as store:
            for name, values in self.values.items():
                pairs = zip(self.times_us[rows].tolist(), values[rows].tolist(), strict=True)
                store.add(Batch([Reading(name, when, value) for when, value in pairs if np.isfinite(value)]))
        self._fed = rows.stop
        self.status, said = reviewed(self.site)
        return said

    @property
    def crack(self):
        return self.status.monitoring.quantities[0]

    def alarm(self, kind):
        return next(alarm for alarm in self.status.alarms if alarm.kind == kind)
