"""Whether the day, the month or the year comes first in a table's dates."""

import itertools
from collections.abc import Iterable

import numpy as np

from ingest import times
from ingest.files.dates import NO_TIME, day_part, parse_dates
from ingest.files.reading import ReadJob
from ingest.times import DAY, YEAR

_ROWS_A_LOOK = 5000
_NAMES = {"dmy": "day", "mdy": "month", "ymd": "year"}


def find_date_order(job: ReadJob, stamps: Iterable[str]) -> str:
    """Choose the order under which all dates exist; else that under which the times run on over midnight; else ask."""
    stamps = iter(stamps)
    faults, seamless = dict.fromkeys(_NAMES, 0), dict.fromkeys(_NAMES, 0)
    ends: dict[str, list[int]] = {order: [] for order in _NAMES}
    example, mark, orders = "", "", list(_NAMES)
    while some := list(itertools.islice(stamps, _ROWS_A_LOOK)):
        if not (parts := [part for cell in some[:20] + some[-1:] if (part := day_part(cell))]):
            continue
        a, b, c, mark = parts[-1]
        if len(a) > 2:
            return "dmy"  # the year in full, or the month's name, says it all
        orders = [o for o in orders if (o != "ymd" or len(c) == len(a) == 2) and (o != "mdy" or b.isdigit())]
        example = example or next(cell for cell in some if day_part(cell))
        for order in orders:
            when = parse_dates(some, order)[0]
            faults[order] += int(np.sum(when == NO_TIME))
            when = when[when != NO_TIME]
            steps, new_day = np.abs(np.diff(when)), np.diff(when // DAY) != 0
            within = steps[~new_day & (steps > 0)]
            seamless[order] += int(np.sum(steps[new_day] <= min(DAY, 3 * np.median(within)))) if len(within) else 0
            ends[order] += [int(when.min()), int(when.max())] if len(when) else []
        orders = [order for order in orders if faults[order] == min(faults[one] for one in orders)]
        best = [order for order in orders if seamless[order] == max(seamless[one] for one in orders)]
        if len(best) == 1:
            if len(orders) > 1 and best != ["dmy"]:
                job.note(f"in {example!r} the {_NAMES[best[0]]} was taken to come first, as the times then run on")
            return best[0]
    return _by_custom(job, {order: ends[order] for order in orders if ends[order]}, example, mark)


def _by_custom(job: ReadJob, ends: dict[str, list[int]], example: str, mark: str) -> str:
    """Dots mean that the day is first. The year is not, if that puts the record ahead or 8 years further back."""
    others = [own for order, own in ends.items() if order != "ymd"]
    if "ymd" in ends and others:
        spread = np.ptp(ends["ymd"]) >= min(map(np.ptp, others)) / 5
        old = (
            spread and min(ends["ymd"]) < min(map(min, others)) - 8 * YEAR and min(map(max, others)) < times.now() + DAY
        )
        leaps = np.ptp(ends["ymd"]) > 5 * min(map(np.ptp, others)) + 300 * DAY
        if old or leaps or max(ends["ymd"]) > times.now() + DAY:
            del ends["ymd"]
    if mark == "." and "dmy" in ends:
        ends.pop("mdy", None)
    if len({tuple(own) for own in ends.values()}) > 1:
        raise job.error(
            f"in {example!r} either {' or '.join(_NAMES[order] for order in ends)} may come first, and no other date "
            f"settles it; say {' or '.join(f'--date-order {order}' for order in ends)}"
        )
    return next(iter(ends), "dmy")
