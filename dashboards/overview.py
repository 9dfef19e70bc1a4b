"""The overview page, from a site's status."""

from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from dashboards import wording

_WIDTH, _HEIGHT = 150, 30
_SYMBOLS = {"normal": "✓", "watch": "◔", "unknown": "?", "warning": "!", "critical": "‼"}
_ENVIRONMENT = Environment(loader=PackageLoader("dashboards"), autoescape=True, undefined=StrictUndefined)
_ENVIRONMENT.filters.update(
    beta=wording.beta_text,
    interval=wording.interval_text,
    method=wording.method_text,
    number=wording.number_text,
    unit=wording.unit_text,
    standing=wording.standing_text,
    change=wording.change_text,
    rate=wording.rate_text,
    forecast=wording.forecast_text,
)


def render_overview(
    status: dict[str, Any],
    histories: Mapping[str, tuple[np.ndarray, np.ndarray]],
    assumptions: Sequence[str],
    zone: tzinfo,
) -> str:
    """`histories` holds the recent times and values of each gauge."""
    return _ENVIRONMENT.get_template("overview.html").render(
        status=status,
        assumptions=assumptions,
        verdict=wording.VERDICTS[status["state"]],
        symbols=_SYMBOLS,
        sparklines={name: sparkline(*history) for name, history in histories.items() if len(history[0]) > 1},
        local=lambda text: f"{datetime.fromisoformat(text).astimezone(zone):%d %b %Y, %H:%M %Z}",
    )


def sparkline(times: np.ndarray, values: np.ndarray) -> dict[str, Any]:
    """An SVG path through the extremes of each pixel column, so that peaks survive, and broken at gaps."""
    x = np.rint((times - times[0]) / np.ptp(times) * _WIDTH).astype(int)
    y = _HEIGHT - 2 - (values - values.min()) / (np.ptp(values) or 1) * (_HEIGHT - 4)
    columns, first = np.unique(x, return_index=True)
    after_gap = np.diff(columns, prepend=-_WIDTH) > max(3, 4 * float(np.median(np.diff(columns))))
    steps = zip(after_gap, columns, np.minimum.reduceat(y, first), np.maximum.reduceat(y, first), strict=True)
    path = "".join(f"{'M' if gap else 'L'}{at} {top:.1f}V{bottom:.1f}" for gap, at, top, bottom in steps)
    return {
        "path": path,
        "low": float(values.min()),
        "high": float(values.max()),
        "box": f"0 0 {_WIDTH} {_HEIGHT}",
    }
