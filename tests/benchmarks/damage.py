"""Locating a loss in the demo's building, which is not the twin, through weather that no model is told.

Each case is 15 months of windows every two hours, with 0.2 % scatter. The loss comes ten days before its end.
"""

import numpy as np
from scipy.stats import binomtest

from dashboards.wording import named_zones
from service.model.structure import build_structure
from service.site.drafting import draft_site
from service.site.loading import load_site
from tests.support import climate
from tests.support.basilica import true_model, true_modes
from twin.fem.reduced import verified_model
from twin.monitoring.novelty import Subject, detect_novelty
from twin.monitoring.shift import recent_shift
from twin.updating.calibration import calibrate
from twin.updating.damage import locate_damage
from twin.updating.likelihood import MeasuredMode
from twin.updating.responses import SPARE_MODES, tabulate_responses
from twin.updating.summary import describe_zones

ZONES = ["facade", "towers", "nave", "vaults"]  # those that hold a sensor
CASES = 60


class Bench:
    def __init__(self, folder):
        draft_site(folder, "st-peters")
        site = load_site(folder)
        truth, structure = true_model(site), build_structure(site)
        hz, shapes = true_modes(*truth, {})
        self.drops = {zone: np.log(true_modes(*truth, {zone: 0.05})[0] / hz) for zone in ZONES} | {None: 0 * hz}
        measured = [
            MeasuredMode(f, dict(zip(structure.probe_names, s, strict=True))) for f, s in zip(hz, shapes, strict=True)
        ]
        fit = calibrate(structure, np.array([p.spread for p in site.model.parameters]), measured[:6], 0.02, seed=1)
        model, _ = verified_model(structure, fit.factors, len(measured) + SPARE_MODES, SPARE_MODES)
        self.responses = tabulate_responses(model, structure.probe_names, measured, 0.02, fit.factors[:30])
        self.names, self.zone_count = list(structure.names), len(site.model.zones)

    def shifts(self, seed, zone, lost_on, looks):
        rng = np.random.default_rng([1506, seed])
        days, air = climate.weather(rng, 3)
        common, series = np.log(climate.frequency(rng, air, lag_days=rng.uniform(0.3, 3))), {}
        for mode in np.flatnonzero(self.responses.used):
            true = rng.uniform(0.6, 1.2) * common + 1e-4 * climate.wandering(rng, len(days), 120)
            true += self.drops[zone][mode] * (days > days[0] + lost_on)
            series[str(mode)] = climate.measured(rng, days[::2], true[::2])
        series = {name: one.where(one.days < days[0] + looks[-1]) for name, one in series.items()}
        thermometer = climate.thermometer(rng, days, air)
        novelty = detect_novelty(
            {name: Subject(one, days[0] + 371) for name, one in series.items()}, [thermometer], 0.25
        )
        return [recent_shift(novelty, days[0] + look) for look in looks]

    def located(self, shift):
        if shift is None:  # the weather was too new to judge
            return []
        judged = np.isin(np.arange(len(self.responses.used)).astype(str), shift.names)
        damage = locate_damage(self.responses.of(judged), shift.values, shift.covariance, self.zone_count)
        return describe_zones(self.names, damage, damage.changes) if damage.explained else []


def rate(count, total, target, what):
    text = f"{what} in {count} of {total} (target {target:.0%})"
    return text, binomtest(int(count), total, target, "less").pvalue > 0.01


def run(folder, bench=None, first_seed=0):
    bench, first, alone, covered, quiet = bench or Bench(folder), 0, 0, 0, 0
    for seed in range(first_seed, first_seed + CASES):
        zone = ZONES[seed % len(ZONES)]
        if found := bench.located(*bench.shifts(seed, zone, 440, [450])):
            own = next(entry for entry in found if entry.zone == zone)
            alone += found[0] is own
            first += found[0] is own or zone in found[0].confused_with
            covered += own.low <= -0.05 <= own.high
        quiet += not named_zones(bench.located(*bench.shifts(seed + 500, None, 440, [450])))
    yield rate(first, CASES, 0.9, "a 5 % loss, or a zone said to look like it, is ranked first")
    yield f"the zone itself is first in {alone} of {CASES}", None
    text, enough = rate(covered, CASES, 0.8, "the 90 % interval covers the loss")
    yield text.replace("80%", "80% to 97%"), enough and binomtest(covered, CASES, 0.97, "greater").pvalue > 0.01
    yield rate(quiet, CASES, 0.95, "a healthy building has no zone named")
    year = [
        next(z for z in found if z.zone == "facade")
        for found in map(bench.located, bench.shifts(first_seed + 999, "facade", 380, np.arange(390, 755)))
        if found
    ]
    widths = np.array([z.high - z.low for z in year])
    early, late = np.median(widths[:30]), np.median(widths[-30:])
    covering = np.mean([z.low <= -0.05 <= z.high for z in year])
    yield (
        f"a year of daily updates: the interval is {early:.1%} wide at first, {late:.1%} at last, and covers "
        f"on {covering:.0%} of days",
        late > 0.7 * early,
    )
