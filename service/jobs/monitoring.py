"""Hold frequencies, cracks and tie-rods to their normal behaviour, and fit the cracks' trends.

Everything is worked out anew from the stored record, so late data and corrected calibrations need no care.
"""

import logging
from typing import Any

import numpy as np

from ingest import times
from ingest.store.embedded import Store
from ingest.times import DAY
from service import records
from service.baseline import Baseline, current_baseline
from service.charts import forecast_chart, quantity_chart, score_chart
from service.findings import day_text, describe_trend, describe_watch
from service.series import hourly_series, weather_drivers
from service.site.schema import Sensor, Site
from twin.monitoring.drivers import Driver
from twin.monitoring.normal import growing_baseline_end
from twin.monitoring.novelty import Novelty, detect_novelty
from twin.monitoring.series import Series
from twin.monitoring.shift import recent_shift
from twin.monitoring.tracking import Tracker, channel_gains, vanished_since
from twin.monitoring.trend import can_fit_trend, fit_trend

_LEAST_INTERVAL = 20 * times.MINUTE
_WINDOWS_FOR_GAINS = 12
_LEAST_DISAGREEMENT = 0.5  # degrees: within the accuracy of common thermometers
_log = logging.getLogger(__name__)


def monitor_if_due(site: Site, store: Store, patient: bool) -> int:
    totals, tracking = store.totals(), store.notes.get("tracking")
    counts = [totals[sensor.id].samples for sensor in site.gauges if sensor.id in totals]
    arrivals = records.fingerprint(counts, tracking and tracking["cursor"])
    last = records.current_monitoring(site, store)
    recent = patient and last and 0 <= times.now() - last.data["computed"] < _LEAST_INTERVAL
    if not (counts or tracking) or recent or (last and last.data["arrivals"] == arrivals):
        return 0
    inputs = records.monitoring_fingerprint(site, store)
    review = _Review(site, store, last.data if last else None)
    data = review.findings()
    now, latest = times.now(), store.results.latest(records.MONITORING)
    data |= {"inputs": inputs, "arrivals": arrivals, "computed": now, "provenance": records.provenance(site, seed=0)}
    with store.transaction():
        store.results.put(records.MONITORING, max(now // DAY * DAY, latest.time_us if latest else 0), data)
        for kind, charts in review.charts.items():
            store.notes.put(f"chart:{kind}", charts)
    if last is None:
        _log.info("holding %d quantities to their normal behaviour", len(data["quantities"]))
    return 1


class _Review:
    def __init__(self, site: Site, store: Store, before: dict[str, Any] | None) -> None:
        self._site = site
        self._store = store
        self._baseline: Baseline = current_baseline(store)
        # A growing baseline stands still while its quantity is in alarm, or it would learn the damage as normal.
        self._held = (
            {(q["kind"], q["name"]): q["baseline_until"] for q in before["quantities"] if q["held"]} if before else {}
        )
        whole = {sensor.id: hourly_series(store, sensor) for sensor in site.gauges}
        stuck = {name: series.stuck() for name, series in whole.items()}
        self._stuck = {name: whole[name].days[~mask][-1] for name, mask in stuck.items() if mask[-1:].any()}
        self._gauges = {name: series.where(~stuck[name]) for name, series in whole.items() if len(series)}
        self._drivers = weather_drivers(site, store)
        self.charts: dict[str, dict[str, Any]] = {"frequency": {}, "crack_gauge": {}, "tie_rod_strain": {}, "trend": {}}
        self.charts["weather"] = {
            sensor.id: quantity_chart(self._gauges[sensor.id], None)
            for kind in ("temperature", "humidity")
            for sensor in self._of_kind(kind)
        }

    def findings(self) -> dict[str, Any]:
        frequencies, modes, carried = self._tracked_modes()
        groups = [
            group for group in (frequencies, self._of_kind("crack_gauge"), self._of_kind("tie_rod_strain")) if group
        ]
        budget = self._site.monitoring.false_alarms_per_year / (len(groups) + 1)  # one share is the thermometers'
        quantities, together, of_modes = self._judge("frequency", frequencies, self._drivers, budget, carried)
        for kind in ("crack_gauge", "tie_rod_strain"):
            series = {sensor.id: self._gauges[sensor.id] for sensor in self._of_kind(kind)}
            quantities += self._judge(kind, series, self._drivers, budget, self._baseline.carried["gauges"])[0]
        thermometers = [driver for driver in self._drivers if driver.freezes]
        for one in thermometers if len(thermometers) > 1 else ():
            others = [other for other in thermometers if other is not one]
            own = {one.name: self._gauges[one.name]}
            (found,) = self._judge("temperature", own, others, budget / len(thermometers), {})[0]
            slight = abs(found["change"] or 0) < _LEAST_DISAGREEMENT
            quantities.append(found | {"alarm_since": None} if slight else found)
        return {
            "baseline": {"start": day_text(self._baseline.start_us / DAY or None), "end": day_text(self._end_day)},
            "quantities": quantities,
            "all_modes_alarm_since": together,
            "modes": modes,
            "shift": _describe_shift(of_modes),
            "trends": [self._trend(s) for s in self._of_kind("crack_gauge") if can_fit_trend(self._gauges[s.id])],
            "stuck": [{"sensor": name, "since": day_text(day)} for name, day in self._stuck.items()],
            "gains": self._gains(),
        }

    @property
    def _end_day(self) -> float | None:
        return self._baseline.end_us / DAY if self._baseline.end_us else None

    def _of_kind(self, kind: str) -> list[Sensor]:
        return [sensor for sensor in self._site.gauges if sensor.kind == kind and sensor.id in self._gauges]

    def _judge(
        self, kind: str, whole: dict[str, Series], drivers: list[Driver], budget: float, carried: dict[str, float]
    ) -> tuple[list[dict[str, Any]], str | None, Novelty]:
        """Each quantity's finding, and since when they have been in alarm taken together."""
        series = {name: one.where(one.days >= self._baseline.start_us / DAY) for name, one in whole.items()}
        ends = {}
        for name, one in series.items():
            held = self._held.get((kind, name))
            ends[name] = self._end_day or (
                times.parse_time(held, self._site.zone) / DAY if held else growing_baseline_end(one)
            )
        novelty: Novelty = detect_novelty(series, drivers, ends, budget, pooled=kind == "frequency")
        together = min((e.start for w in novelty.joint if not w.of and (e := w.open_episode)), default=None)
        if kind in self.charts:
            self.charts[kind] = {name: quantity_chart(one, novelty.own.get(name)) for name, one in whole.items()}
            for joint in (w for w in novelty.joint if not w.of):
                self.charts[kind]["all together"] = {"score": score_chart(joint)}
        found = []
        for name in series:
            watch = novelty.own.get(name)
            finding = describe_watch(watch)
            against_others = [e.start for w in novelty.joint if w.of == name and (e := w.open_episode)]
            finding["alarm_since"] = finding["alarm_since"] or day_text(min(against_others, default=None))
            found.append(
                {
                    "name": name,
                    "kind": kind,
                    "unit": "1" if kind == "frequency" else self._site.sensor(name).unit,
                    **finding,
                    "earlier_change": carried.get(name, 0.0),
                    "last_measured": day_text(series[name].days[-1]) if len(series[name]) else None,
                    "baseline_until": day_text(ends[name]) if watch else None,
                    "held": bool(watch and (finding["alarm_since"] or together)),
                }
            )
        return found, day_text(together), novelty

    def _tracked_modes(self) -> tuple[dict[str, Series], list[dict[str, Any]], dict[str, float]]:
        """Each reference's ln f, its record of being found, and the change carried from earlier baselines."""
        state = self._store.notes.get("tracking")
        if not state or state["start"] != self._baseline.start_us:
            return {}, [], {}
        references = records.decode_modes(state["references"])
        rows = [
            [(window.time_us + window.data["end"]) / 2 / DAY, *window.data["frequencies_hz"]]
            for window in self._store.results.each(records.TRACKED, self._baseline.start_us)
            if window.data["learned_from"] == state["learned_from"]
        ]
        table = np.array(rows, dtype=float).reshape(len(rows), len(references) + 1)
        days, *columns = table[table[:, 0].argsort()].T
        series, modes = {}, []
        for number, (reference, column) in enumerate(zip(references, columns, strict=True), 1):
            found = np.isfinite(column)
            series[f"f{number}"] = Series(days, np.log(column / reference.frequency_hz)).where(found)
            modes.append(
                {
                    "name": f"f{number}",
                    "reference_hz": reference.frequency_hz,
                    "found_share": round(float(found.mean()), 3) if len(found) else 0.0,
                    "vanished_since": day_text(vanished_since(days, found)),
                }
            )
        earlier = self._baseline.carried
        heirs = Tracker(records.decode_modes(earlier["references"])).assign(0.0, references)
        carried = {
            f"f{references.index(heir) + 1}": change
            for heir, change in zip(heirs, earlier["modes"], strict=True)
            if heir
        }
        return series, modes, carried

    def _gains(self) -> dict[str, float]:
        state = self._store.notes.get("tracking")
        references = records.decode_modes(state["references"]) if state else []
        windows = [records.decode_modes(w.data) for w in self._store.results.last(records.MODES, _WINDOWS_FOR_GAINS)]
        return channel_gains(references, windows)

    def _trend(self, sensor: Sensor) -> dict[str, Any]:
        limits = [(level, value, True) for level, value in sensor.above.levels().items()]
        limits += [(level, value, False) for level, value in sensor.below.levels().items()]
        trend = fit_trend(self._gauges[sensor.id], self._drivers)
        self.charts["trend"][sensor.id] = forecast_chart(trend)
        return {"sensor": sensor.id, "unit": sensor.unit, **describe_trend(trend, limits)}


def _describe_shift(novelty: Novelty) -> dict[str, Any] | None:
    if (shift := recent_shift(novelty)) is None:
        return None
    return {
        "names": shift.names,
        "values": shift.values.tolist(),
        "covariance": shift.covariance.tolist(),
        "end": round(shift.end * DAY),
        "in_alarm": any(watch.open_episode for watch in novelty.watches),
    }
