"""Words and number formats that the page and the terminal share."""

from typing import Any

VERDICTS = {
    "normal": "No alarm is open.",
    "watch": "Something should be looked at when there is time.",
    "unknown": "Telltale cannot tell how the building is. Do not take this for safety.",
    "warning": "An engineer should look at this soon.",
    "critical": "An engineer should look at this now.",
}
_BOUNDS = {"at_least": "≥ ", "at_most": "≤ ", None: ""}
_UNITS = {"degC": "°C", "degF": "°F", "microstrain": "µε", "um": "µm", "N/mm3": "N/mm³"}


def beta_text(state: dict[str, Any]) -> str:
    return f"{_BOUNDS[state['bound']]}{state['beta']:.2f}"


def interval_text(state: dict[str, Any]) -> str:
    """Empty where there is no posterior behind the β. The ladder is searched from 0 to 10."""
    low, high = state["low"], state["high"]
    if low == high:
        return ""
    return f"{'≤ 0' if low <= 0 else f'{low:.2f}'} to {'≥ 10' if high >= 10 else f'{high:.2f}'}"


def method_text(reliability: dict[str, Any]) -> str:
    return (
        f"{reliability['method']} on {reliability['basis']} strengths, "
        f"{'' if reliability['anchored'] else 'not '}anchored"
    )


def number_text(value: float, digits: int = 3) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10**digits else f"{rounded:g}"


def unit_text(unit: str) -> str:
    return _UNITS.get(unit, unit)
