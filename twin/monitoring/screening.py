"""Screening: which readings are a sensor's faults, and so no evidence about the building."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from twin.monitoring.series import Series

# What loggers and probes write for a reading that failed: rows of nines, and the ends of 16-bit integers.
_NINES = [999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999, 9999999]
_INTEGER_ENDS = [end / scale for end in (32767, 32768, 65535) for scale in (1, 10, 100)]
_EITHER_SIGN = [sign * code for code in (*_NINES, *_INTEGER_ENDS, 888.8, 8888) for sign in (-1, 1)]
USUAL_CODES = np.array([*_EITHER_SIGN, -99, -99.9, -99.99])  # 99 is a humidity
_OVERTRAVEL = 0.1  # of a stated range: so far past its end a sensor is saturated, and further it is broken
_JUMP_JITTERS = 8.0
_RESTS_TO_STICK = 5
_LEAST_STUCK_DAYS, _LEAST_STUCK_READINGS = 1.0, 8
_KEPT_DAYS, _KEPT_READINGS = 0.34, 5  # of a jump that ends in one value: enough for the charts to see it
_LEAST_RESET_GAP_DAYS, _LONGEST_RESET_DAYS = 180.0, 120.0


class Fault(IntEnum):
    NONE = 0
    NO_DATA = 1
    IMPOSSIBLE = 2
    SATURATED = 3
    STUCK = 4
    CLOCK_RESET = 5
    RESTING = 6  # one value for unusually long, but not yet for long enough to call the sensor stuck


@dataclass(frozen=True)
class Rules:
    possible: tuple[float, float] = (-1e30, 1e30)
    measuring_range: tuple[float, float] | None = None  # of the values as they are sent
    no_data: tuple[float, ...] = ()  # as they are sent
    keeps_jumps: bool = True  # true of the building's responses, as it may be the building that jumped
    rests_at_zero: bool = False  # as rain does


@dataclass(frozen=True, eq=False)
class Screened:
    sound: Series
    left_out: Series  # whose values are the faults

    @staticmethod
    def of(series: Series, faults: np.ndarray) -> "Screened":
        return Screened(series.where(faults == Fault.NONE), Series(series.days, faults).where(faults != Fault.NONE))


def screen(series: Series, rules: Rules, sent: np.ndarray | None = None) -> np.ndarray:
    """The `Fault` of each reading. `sent` are the values before calibration, which the range and the codes are of."""
    values, faults = series.values, np.zeros(len(series), dtype=np.int8)
    sent = values if sent is None else sent
    low, high = rules.measuring_range or (-np.inf, np.inf)
    slack = _OVERTRAVEL * (high - low)
    faults[(sent <= low) | (sent >= high)] = Fault.SATURATED
    broken = (sent < low - slack) | (sent > high + slack)
    faults[broken | (values < rules.possible[0]) | (values > rules.possible[1])] = Fault.IMPOSSIBLE
    faults[_is_among(sent, np.array(rules.no_data))] = Fault.NO_DATA
    faults[_usual_codes(sent, faults == Fault.NONE)] = Fault.NO_DATA
    faults[_dropouts(sent, faults == Fault.NONE) & (not rules.rests_at_zero)] = Fault.NO_DATA
    faults[_after_clock_reset(series)] = Fault.CLOCK_RESET
    resting = (sent == 0) & rules.rests_at_zero
    faults[resting & (faults == Fault.SATURATED)] = Fault.NONE
    rest = np.flatnonzero(((faults == Fault.NONE) | (faults == Fault.SATURATED)) & ~resting)
    faults[rest] = _of_repeats(Series(series.days[rest], sent[rest].clip(low, high)), faults[rest], rules)
    if rules.rests_at_zero:  # equal showers with dry spells between them are no run of one value
        faults[1:][resting[:-1] & np.isin(faults[1:], [Fault.STUCK, Fault.RESTING])] = Fault.NONE
    return faults


def is_usual_code(values: np.ndarray) -> np.ndarray:
    return _usual_codes(values, np.isfinite(values))


def _is_among(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """To the precision of a 32-bit float, through which many loggers pass their numbers."""
    with np.errstate(over="ignore"):
        return np.isin(values.astype(np.float32), codes.astype(np.float32))


def _usual_codes(values: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """A strain may well pass through −999, so a code counts only where it is far from the readings around it."""
    coded = _is_among(values, USUAL_CODES)
    others = np.flatnonzero(sound & ~coded)
    if not len(others) or not coded.any():
        return coded & (np.abs(values) >= 999)
    rows = np.flatnonzero(coded)
    around = np.array([_level(values, others, rows, side) for side in (-1, 1)])
    usual_move = np.quantile(np.abs(np.diff(values[others])), 0.95) if len(others) > 1 else 0.0
    coded[rows] = np.abs(around - values[rows]).min(axis=0) > np.maximum(3 * usual_move, 0.02 * np.abs(values[rows]))
    return coded


def _level(values: np.ndarray, others: np.ndarray, rows: np.ndarray, side: int) -> np.ndarray:
    """The median of the five other values before (side −1) or after (+1) each row."""
    first = (others.searchsorted(rows) - 5 * (side < 0)).clip(0, max(0, len(others) - 5))
    return np.median(values[others[first[:, None] + np.arange(min(5, len(others)))]], axis=1)


def _dropouts(values: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """A dead channel reads exactly 0, far from the readings before it."""
    dead, others = values == 0, np.flatnonzero(sound & (values != 0))
    if not dead.any() or len(others) < 20:
        return np.zeros(len(values), dtype=bool)
    moves, rows = np.abs(np.diff(values[others])), np.flatnonzero(dead)
    far = _JUMP_JITTERS * max(np.quantile(moves, 0.9), moves[moves > 0].min(initial=np.inf))
    dead[rows] = (rows > others[0]) & (np.abs(_level(values, others, rows, -1)) > far)
    return dead


def _after_clock_reset(series: Series) -> np.ndarray:
    """A clock that lost its battery restarts at a New Year, or on GPS's 6 January 1980, long before the record."""
    reset = np.zeros(len(series), dtype=bool)
    first = 0
    for stop in (np.flatnonzero(np.diff(series.days) > _LEAST_RESET_GAP_DAYS) + 1).tolist():
        day = np.datetime64(int(series.days[first] + 0.6), "D")  # in any time zone
        at_epoch = day - day.astype("datetime64[Y]") <= 1 or day == np.datetime64("1980-01-06")
        island = Series(series.days[first:stop], series.values[first:stop])
        logged = island.step < 1 or series.days[stop] - series.days[stop - 1] > 100 * max(series.step, 3.65)
        reset[first:stop] = at_epoch and logged and island.span < _LONGEST_RESET_DAYS
        first = stop
    return reset


def _of_repeats(series: Series, faults: np.ndarray, rules: Rules) -> np.ndarray:
    """Mark the values that repeat exactly for far longer than this sensor otherwise rests."""
    firsts = np.flatnonzero(np.diff(series.values, prepend=np.nan) != 0)
    if not len(firsts):
        return faults
    counts = np.diff(firsts, append=len(series))
    lasted = series.days[firsts + counts - 1] - series.days[firsts]
    usual = np.quantile(counts[:-1], 0.99, method="lower") if len(firsts) >= 20 else np.inf
    long = counts >= _RESTS_TO_STICK * usual
    stuck = long & (counts >= _LEAST_STUCK_READINGS) & (lasted >= _LEAST_STUCK_DAYS)
    long[-1] |= counts[-1] > usual + 1
    saturated = faults[firsts] == Fault.SATURATED
    marked = faults.copy()
    for run in np.flatnonzero(long | saturated):
        first, stop = firsts[run], firsts[run] + counts[run]
        if not saturated[run]:
            marked[first + 1 : stop] = Fault.STUCK if stuck[run] else Fault.RESTING
        before = series.where(np.arange(max(0, first - 200), first))
        jumped = not len(before) or abs(series.values[first] - before.values[-1]) > _JUMP_JITTERS * before.jitter
        if jumped and not saturated[run] and not rules.keeps_jumps:
            marked[first] = marked[stop - 1]
        elif rules.keeps_jumps and (jumped or saturated[run]) and counts[run] > 2:
            kept = max(first + _KEPT_READINGS, series.days.searchsorted(series.days[first] + _KEPT_DAYS))
            marked[first : min(stop, kept)] = Fault.NONE
    return marked
