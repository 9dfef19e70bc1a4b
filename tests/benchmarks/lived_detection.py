"""Detection as a site lives: twenty quantities, reviewed every week from the first day, for two years.

The sites are those of tests/support/lived_site.py. A false warning is a kind of quantity going into alarm, also
between two reviews, or a further quantity joining it. Steps come at random times from the second month on, and are
looked for three days later; half come with a fault in another sensor, mostly a driver. A step in a quantity that has
under a day of sound readings in those three days is drawn again, and one that comes in a false alarm counts as missed.
"""

import multiprocessing

import numpy as np
from scipy.stats import binomtest, poisson

from ingest.kinds import KINDS
from tests.support.lived_site import break_sensor, lived_site
from twin.monitoring.drivers import Driver
from twin.monitoring.normal import growing_baseline_end
from twin.monitoring.novelty import Subject, detect_novelty
from twin.monitoring.screening import Rules, screen
from twin.monitoring.series import Series
from twin.monitoring.significance import Significance, of_frequency

SITES, TRIALS_A_YEAR, SIZES = 50, 4, (3, 4, 6, 9, 14)
GROUPS = ("frequency", "crack_gauge", "tie_rod_strain")


def sound(site, readings, name, stop):
    series = Series(site.days[:stop], readings[name][:stop]).where(np.isfinite(readings[name][:stop]))
    kind = KINDS.get(site.kinds.get(name, "temperature" if name == "air" else name))
    if kind is None:
        return series
    rules = Rules(tuple(np.array(kind.plausible) / kind.units[0].scale), keeps_jumps=kind.role == "response")
    return series.where(screen(series, rules) == 0)


def review(site, readings, kind, stop, held):
    """What the service's review does for one kind, with its share of the budget."""
    weather = {name: sound(site, readings, name, stop) for name in ("air", "humidity")}
    drivers = [Driver(name, series, freezes=name == "air") for name, series in weather.items() if len(series) > 1]
    significance = of_frequency()
    if traits := KINDS.get(kind):
        significance = Significance(
            *(size / traits.units[0].scale for size in (traits.least_change, traits.gross_change))
        )
    subjects = {}
    for name in (name for name, own in site.kinds.items() if own == kind):
        series = sound(site, readings, name, stop)
        subjects[name] = Subject(series, held.get(name) or growing_baseline_end(series), significance)
    novelty = detect_novelty(subjects, drivers, 1 / 4, pooled=kind == "frequency")
    return novelty, {name: one.baseline_end for name, one in subjects.items() if novelty.holds_baseline(name)}


def trial(rng, site, onset, held, alarmed):
    """Whether there was another fault, and whether a step of each size is in alarm three days later."""
    stop, readings = onset + 72, dict(site.readings)
    able = [name for name in site.kinds if np.sum(sound(site, readings, name, stop).days >= site.days[onset]) >= 24]
    if not able:
        return None
    name, sign, faulty = rng.choice(able), rng.choice([-1, 1]), rng.random() < 0.5
    kind = site.kinds[name]
    if faulty:
        other = rng.choice(["air", "air", "humidity", "c1" if name != "c1" else "c2"])
        readings[other] = readings[other].copy()
        break_sensor(rng, readings[other], onset - rng.integers(0, 240), 400)
    moved = (np.arange(len(site.days)) >= onset) & np.isin(site.days, sound(site, readings, name, stop).days)
    caught = []
    for size in SIZES:
        readings[name] = site.readings[name] + moved * size * site.deviations[name] * (
            -1 if kind == "frequency" else sign
        )
        watch = review(site, readings, kind, stop, held[kind])[0].own.get(name)
        caught.append(bool(watch and watch.open_episode and name not in alarmed[kind]))
    return faulty, *caught


def one_site(seed, years=2, stream=2026):
    rng = np.random.default_rng([stream, seed])
    site = lived_site(rng, years)
    onsets = np.sort(np.r_[rng.integers(24 * 31, 8690, TRIALS_A_YEAR), rng.integers(8766, 2 * 8690, TRIALS_A_YEAR)])
    held, alarmed = {kind: {} for kind in GROUPS}, {kind: set() for kind in GROUPS}
    false, weeks_in_alarm, trials = [], 0, []
    for stop in range(168 - round(24 * site.days[0]) % 168, len(site.days), 168):  # on the same day of each week
        for kind in GROUPS:
            novelty, held[kind] = review(site, site.readings, kind, stop, held[kind])
            fresh = {
                w.name for w in novelty.watches for e in w.episodes if (e.end or np.inf) > site.days[max(0, stop - 168)]
            }
            false += [(stop / 8766, kind, sorted(fresh - alarmed[kind]))] if fresh - alarmed[kind] else []
            alarmed[kind] = {watch.name for watch in novelty.watches if watch.open_episode}
        weeks_in_alarm += any(alarmed.values())
        for onset in onsets[(onsets >= stop) & (onsets < stop + 168)]:
            trials += [(onset / 8766, *found)] if (found := trial(rng, site, onset, held, alarmed)) else []
    return false, weeks_in_alarm, trials


def run(_):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        yield from verdicts(pool.map(one_site, range(SITES), 1))


def verdicts(results):
    false, weeks, trials = zip(*results, strict=True)
    ages, trials = np.array([one[0] for own in false for one in own]), np.vstack(trials)
    for label, count in (("first", np.sum(ages < 1)), ("second", np.sum(ages >= 1))):
        yield f"{count / SITES:.2f} false warnings in the {label} year (target 1)", poisson.sf(count - 1, SITES) >= 0.01
    yield f"in false alarm at {sum(weeks) / SITES / 104:.1%} of the reviews", None
    first, faulty = trials[:, 0] < 1, trials[:, 1] == 1
    parts = {"first year": first, "second year": ~first, "sound sensors": ~faulty, "another sensor faulty": faulty}
    for label, rows in parts.items():
        caught = trials[rows, 2:].sum(axis=0).astype(int)
        rates = ", ".join(f"{size}σ {count / rows.sum():.0%}" for size, count in zip(SIZES, caught, strict=True))
        met = binomtest(caught[SIZES.index(6)], int(rows.sum()), 0.9, "less").pvalue >= 0.01
        yield f"{label}, {rows.sum()} steps caught within 3 days: {rates} (target 90 % at 6σ)", met
