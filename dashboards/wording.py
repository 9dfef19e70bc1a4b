"""Words and number formats that the page and the terminal share."""

import math
from collections.abc import Collection
from datetime import datetime, timedelta
from statistics import NormalDist
from typing import Protocol

from ingest.kinds import KINDS
from twin.monitoring.findings import (
    FREQUENCY,
    CreepPlace,
    Forecast,
    LeftOut,
    MonitoredQuantity,
    Quantity,
    TrendFindings,
)
from twin.reliability.ladder import Bound
from twin.reliability.probabilistic import Index
from twin.reliability.results import (
    METHOD_NAMES,
    Account,
    AnnualEstimate,
    Assessment,
    Beta,
    LimitStateResult,
    Outlook,
    ProbabilisticBetas,
    SectionResult,
    SeismicCapacity,
    Stability,
)
from twin.seismic.results import Sensitivity, Shock
from twin.solid.results import Comparison, RegionLadder, VaultLadder
from twin.updating.results import ZoneChange

VERDICTS = {
    "normal": "The sensors are reporting, and nothing gives cause for alarm.",
    "watch": "Something should be looked at when there is time.",
    "unknown": "Telltale cannot tell how the building is. Do not take this for safety.",
    "warning": "An engineer should look at this soon.",
    "critical": "An engineer should look at this now.",
}
SYMBOLS = {"normal": "✓", "watch": "◔", "unknown": "?", "warning": "!", "critical": "‼"}
_TASKS = {
    "reliability": "Call the engineer: the calculated margin of safety has fallen, or is below its target.",
    "earthquake": "There has been an earthquake. Call the engineer, and keep people away from any new damage.",
    "threshold": "A gauge is past its limit. Look at the place, and tell the engineer.",
    "novelty": "The building is behaving differently. Look for new cracks or fallen pieces, and tell the engineer.",
    "trend": "A gauge shows steady movement. Tell the engineer.",
    "tie-rod": "A tie-rod is slack or overloaded. Keep people from under it, and call the engineer.",
    "sensor": "A sensor seems faulty. Have it checked.",
    "silent": "Sensors have stopped reporting. Check their power and their connection.",
    "gap": "Some measurements are missing. Tell whoever looks after the sensors.",
    "storage": "The computer cannot store its data properly. Tell whoever looks after it.",
    "notification": "Messages are not getting out. Tell whoever looks after the computer.",
}
CONTRADICTION = (
    "By the model it should not be standing, so the model is wrong or something else holds it up. "
    "No survival is credited."
)
FAULTS = {
    "no data": "a code for no data",
    "impossible": "an impossible value",
    "saturated": "at the end of its range",
    "stuck": "stuck at one value",
    "clock reset": "stamped by a clock that was reset",
}
_STANDINGS = {
    "learning": "still learning",
    "judging": "as normal",
    "new weather": "new weather: wider limits",
    "fewer drivers": "a driver is missing: wider limits",
    "not judged": "cannot be judged",
}
_UNTRACKED = {
    "learning": "Damage cannot be located yet: the modes are still being learned, or cannot be judged.",
    "too few modes": "Damage cannot be located: fewer than two tracked modes have a counterpart in the twin.",
    "unexplained": "No change in the twin's zones or springs explains the change of the frequencies.",
}
_METHODS = {
    "form": "FORM",
    "sorm": "SORM",
    "importance_sampling": "importance sampling",
    "monte_carlo": "Monte Carlo",
    "given_survival": "annual, given survival",
}
_BOUNDS = {"at_least": "≥ ", "at_most": "≤ ", None: ""}


class Bounded(Protocol):
    @property
    def beta(self) -> float | None: ...

    @property
    def bound(self) -> Bound | None: ...


def task_text(kind: str) -> str:
    """What a custodian should do about an alarm of this kind."""
    return _TASKS.get(kind, "The monitoring itself has a problem. Tell whoever looks after the computer.")


def beta_text(state: Bounded) -> str:
    return f"{_BOUNDS[state.bound]}{state.beta:.2f}"


def interval_text(state: Beta) -> str:
    """A β's interval, or nothing where there is no posterior behind it."""
    low, high = state.low, state.high
    if high - low < 0.005:
        return ""
    return f"{'≤ 0' if low <= 0 else f'{low:.2f}'} to {high:.2f}"


def method_text(reliability: Assessment) -> str:
    if reliability.method == METHOD_NAMES["annual"]:
        return "annual probability of collapse, given survival"
    return f"{reliability.method} on {reliability.basis} strengths, {'' if reliability.anchored else 'not '}anchored"


def chance_text(state: Bounded) -> str:
    """The probability that a β stands for, in words."""
    odds = 2 / math.erfc((state.beta or 0) / math.sqrt(2))
    if odds > 1e7:
        return "less than 1 in 10 million"
    return "1 in 2, or worse" if state.bound == "at_most" else f"about 1 in {number_text(odds, 1)}"


def meaning_text(reliability: Assessment) -> str:
    """What the site's β says, for a custodian."""
    if reliability.method != METHOD_NAMES["annual"]:
        return "It is a code check under the building's own weight, and no probability of collapse."
    if any(state.annual and state.annual.contradicted for state in reliability.limit_states):
        return "By its calculation a part of the building should not be standing, so an engineer must review that."
    return f"The calculated chance that it gives way within a year is {chance_text(reliability)}, earthquakes apart."


def role_text(state: LimitStateResult) -> str:
    method = "annual" if state.method == "annual" else "ladder"
    commissioned = f", commissioned as {state.commissioned_beta:g}" if state.commissioned_beta else ""
    return method + commissioned + ("" if state.held_to_target else ", not held to the target")


def survival_text(annual: AnnualEstimate) -> str:
    if annual.contradicted:
        return CONTRADICTION
    credit = (
        f"It is credited with {annual.years_stood:g} years stood" if annual.years_stood else "No survival is credited"
    )
    rivals = ", ".join(f"{name} {beta:.2f}" for name, beta in annual.models.items())
    load = ", ".join(filter(None, [annual.load, annual.load_place]))
    return f"{credit}. The load that governs: {load}." + f" β with the facing {rivals}." * (len(annual.models) > 1)


def stability_text(stability: Stability) -> str:
    if not stability.collapse_spread_mm:
        return f"Safety factor {stability.safety_factor:.2f}: it does not stand as entered."
    return (
        f"Safety factor {stability.safety_factor:.2f}. It has spread by {stability.spread_mm:.1f} mm, "
        f"{stability.spread_used:.1%} of the {number_text(stability.collapse_spread_mm)} mm at which it would collapse."
    )


def plain_figures_text(state: LimitStateResult) -> str:
    """The safety factor, and how much is used of the spread or lean at which it would collapse."""
    if state.stability:
        return stability_text(state.stability)
    said = f"Safety factor {state.safety_factor or 0:.2f} under the load of once in fifty years."
    if (leaning := state.leaning) and not leaning.collapse_lean_deg:
        return f"{said} It does not stand as entered."
    if leaning:
        return (
            f"{said} Its lean, with a year of any drift, is {leaning.lean_deg:.3f}°: {leaning.lean_used:.1%} of the "
            f"{leaning.collapse_lean_deg:.3g}° at which it would collapse."
        )
    return said


def capacity_text(capacity: SeismicCapacity) -> str:
    said = f"its mechanism starts at {capacity.collapse_g:.3g} g sideways"
    if capacity.pga_g is not None:
        said += f"; collapse at {capacity.pga_g:.3g} g on rock, with a dispersion of {capacity.dispersion:.2f}"
    return said if capacity.beta is None else f"seismic β {capacity.beta:.2f}; {said}"


def advice_text(annual: AnnualEstimate) -> str:
    """The survey or test that would raise β most."""
    best = max((one for one in annual.influences if one.remedy), key=lambda one: one.beta_if_known, default=None)
    if annual.contradicted:
        return "Look for what holds it up: backing, buttresses, ties, or thicker masonry."
    if best is None or best.beta_if_known < -NormalDist().inv_cdf(min(max(annual.probability, 1e-23), 0.5)) + 0.01:
        return "No survey or test would raise it by much."
    return f"To raise it most, {best.remedy}: β would be {best.beta_if_known:.2f} if that bore out what is assumed."


def number_text(value: float, digits: int = 3) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 10**digits else f"{rounded:g}"


def unit_text(unit: str) -> str:
    symbols = (one.symbol for kind in KINDS.values() for one in kind.units if one.name == unit)
    return next(symbols, None) or unit.replace("mm3", "mm³")


def date_text(moment: datetime | None) -> str:
    return f"{moment:%Y-%m-%d}" if moment else "never"


def second_text(moment: datetime) -> str:
    return f"{moment:%Y-%m-%dT%H:%M:%SZ}"


def standing_text(quantity: Quantity) -> str:
    return f"changed since {date_text(quantity.alarm_since)}" if quantity.alarm_since else _STANDINGS[quantity.state]


def is_stale(quantity: MonitoredQuantity, now: datetime, silent: Collection[str]) -> bool:
    """Whether its standing is only what was last known. `silent` are the sensors that have stopped reporting."""
    if quantity.kind != FREQUENCY:
        return quantity.name in silent
    return quantity.last_measured is None or now - quantity.last_measured > timedelta(days=2)


def detectable_text(quantity: Quantity) -> str | None:
    """The smallest step that would be seen now."""
    if quantity.detectable is None:
        return None
    if isinstance(quantity, MonitoredQuantity) and quantity.kind == FREQUENCY:
        return f"{100 * quantity.detectable:.2g} %"
    return f"{quantity.detectable:g} {unit_text(quantity.unit or '')}".rstrip()


def left_out_text(entry: LeftOut) -> str:
    period = " to ".join(dict.fromkeys(map(date_text, (entry.first, entry.last))))
    return (
        f"{entry.sensor}: {entry.count:,} reading{'s' * (entry.count > 1)} left out, {FAULTS[entry.fault]} ({period})"
    )


def change_text(quantity: Quantity) -> str:
    """A quantity's weather-free change, with what earlier baselines had seen."""
    of_site = quantity if isinstance(quantity, MonitoredQuantity) else None

    def amount(change: float) -> str:
        relative = of_site and of_site.kind == FREQUENCY
        return (
            f"{100 * change:+.2f} %"
            if relative
            else f"{change:+.{_places(change)}f} {unit_text(quantity.unit or '')}".rstrip()
        )

    now = [] if quantity.change is None else [amount(quantity.change)]
    earlier = [f"{amount(change)} before this baseline"] if of_site and (change := of_site.earlier_change) else []
    return ", and ".join(now + earlier)


def rate_text(trend: TrendFindings) -> str:
    unit = f" {unit_text(trend.unit)}" if trend.unit else ""
    rate, low, high = trend.rate_per_year, trend.low, trend.high
    places = _places(max(high - low, abs(rate) / 100))
    return f"{rate:+.{places}f}{unit} a year (90 %: {low:.{places}f} to {high:.{places}f})"


def _places(value: float) -> int:
    """The decimals that show two digits of it."""
    return min(9, max(0, 1 - math.floor(math.log10(abs(value))))) if value else 0


def forecast_text(forecast: Forecast) -> str:
    if not forecast.median:
        return f"reaches {forecast.threshold:g} within 100 years with probability {forecast.probability:.0%}"
    median, low, high = map(date_text, (forecast.median, forecast.low, forecast.high))
    return f"reaches {forecast.threshold:g} about {median} ({low} to {high})"


def percent_text(change: float) -> str:
    return f"{100 * change:+.{0 if abs(change) >= 0.095 else 1}f} %" if change else "0"


def visible_text(zone: ZoneChange) -> str:
    least = zone.least_visible_loss
    return "none" if least >= 0.9 else f"{100 * max(least, 0.001):.{0 if least >= 0.095 else 1}f} %"


def named_zones(zones: list[ZoneChange]) -> list[ZoneChange]:
    """The zones that have probably lost stiffness; failing that, the few among which a loss must lie."""
    likely = [zone for zone in zones if zone.probability >= 0.8]
    possible = [zone for zone in zones if zone.probability >= 0.15]
    return likely or (possible if sum(zone.probability for zone in possible) >= 0.8 else [])


def damage_text(state: str, zones: list[ZoneChange]) -> str:
    if state != "tracking":
        return _UNTRACKED[state]
    if not (named := named_zones(zones)):
        return "No zone shows a loss of stiffness."

    def one(zone: ZoneChange) -> str:
        return f"{zone.zone} ({percent_text(zone.change_if_lost or 0)}, probability {min(zone.probability, 0.99):.2f})"

    if named[0].probability < 0.8:
        return f"Stiffness was lost, but the data cannot tell where: {' or '.join(map(one, named))}."
    others = sorted({name for zone in named for name in zone.confused_with} - {zone.zone for zone in named})
    alike = f" A loss in {' or '.join(others)} would look much the same." if others else ""
    return f"The twin puts the loss of stiffness in {' and '.join(map(one, named))}.{alike}"


def account_text(account: Account) -> str:
    parts = sorted(((part, cause) for cause, part in account.items() if abs(part) >= 0.005), key=lambda p: -abs(p[0]))
    return ", ".join(f"{part:+.2f} from {cause.replace('_', '-')}" for part, cause in parts) or "nothing has moved it"


def section_text(section: SectionResult) -> str:
    """A section by the ladder."""
    computed, anchor, said = section.computed, section.anchor, []
    if anchor:
        change = section.beta - anchor.beta
        said.append(f"commissioned β {anchor.beta:g} (entered {date_text(anchor.time)}), and {change:+.2f} since")
    said.append(
        f"computed β of {section.first_limit} {beta_text(computed)} ({interval_text(computed) or 'no interval'})"
    )
    if len(computed.models) > 1 and computed.mean_of_indices is not None:
        rivals = " and ".join(f"{name} {beta:.2f}" for name, beta in computed.models.items())
        said.append(f"with the facing {rivals}, whose published mean is {computed.mean_of_indices:.2f}")
    said += [f"since the baseline, {account_text(section.account)}"]
    if abs(section.beta_without_strength_loss - section.beta) > 0.005:
        said.append(f"{section.beta_without_strength_loss:.2f} if no strength went with the stiffness")
    return "; ".join(said) + "."


def outlook_text(outlook: Outlook) -> str:
    year, target, years, betas = outlook.crossing_year, outlook.target, outlook.years, outlook.beta
    if year == years[0]:
        return f"β is below the target already; if the measured trends hold, it is {betas[10]:.2f} in {years[10]}."
    lead = "If the measured trends hold, β"
    if year:
        return f"{lead} falls below the target of {target:g} by {year}, for {outlook.crossing}."
    return f"{lead} stays above the target of {target:g} to {years[-1]}, when it is {betas[-1]:.2f}."


def probabilistic_rows(found: ProbabilisticBetas) -> list[tuple[str, str]]:
    def text(index: Index) -> str:
        return "; ".join(filter(None, [None if index.beta is None else beta_text(index), index.problem]))

    rows = [(label, text(getattr(found, key))) for key, label in _METHODS.items()]
    alphas = ", ".join(f"{name} {alpha:+.2f}" for name, alpha in (found.sensitivities or {}).items())
    return rows + [("sensitivity factors", alphas)] * bool(alphas)


def seismic_text(section: Sensitivity) -> str:
    last = section.limit_states[-1]
    said = f"near collapse at {last.median_pga_g:.3g} g on rock, with a dispersion of {last.dispersion:.2f}"
    return said if last.beta is None else f"seismic β {last.beta:.2f}; {said}"


def earthquake_text(event: Shock) -> str:
    said = f"{len(event.peaks_g)} channels recorded up to {event.peak_g:.2g} g"
    said += "" if event.complete else " so far"
    said += "" if event.ground_pga_g is None else f", and {event.ground_pga_g:.2g} g at the ground"
    for name, states in event.damage_states.items():
        chances = ", ".join(f"{state} {chance:.0%}" for state, chance in states.items())
        said += f". Chance that {name} reached a damage state: {chances}"
    return said + "."


def follow_up_text(event: Shock) -> str:
    if (found := event.follow_up) is None:
        return "The modes before and after will be compared once there are enough quiet windows."
    if found.reason:
        return f"The modes before and after cannot be compared: {found.reason}."
    fallen = [f"{m.before_hz:.2f} Hz by {m.change:+.1%}" for m in found.modes if m.fallen]
    said = [f"Frequencies are lower than just before it: {', '.join(fallen[:8])}."] if fallen else []
    if found.modes and not fallen:
        least = min(mode.least_visible for mode in found.modes)
        said.append(f"None of {len(found.modes)} frequencies has clearly fallen; under {least:.1%} would not show.")
    if found.missing_hz:
        said.append(f"Not found since: the modes at {', '.join(f'{hz:.2f}' for hz in found.missing_hz[:8])} Hz.")
    return " ".join(said)


def creep_text(creep: CreepPlace) -> str:
    stage = f", the stress of {creep.stage} creep" if creep.stage else ""
    return (
        f"{creep.strain_rate:.3g} µε a year, {'above' if creep.exceeded else 'below'} the threshold of "
        f"{creep.threshold:g}, which {creep.probability:.0%} of specimens pass at "
        f"{creep.stress_mpa:g} MPa{stage}"
    )


def solid_beta_text(found: RegionLadder | Comparison | VaultLadder) -> str:
    signs = {"at_least": "≥ ", "at_most": "≤ ", None: ""}
    return "not known" if found.beta is None else f"{signs[found.bound]}{found.beta:.2f}"


def solid_summary(ladder: RegionLadder) -> str:
    measured = ladder.beta_with_measured_error
    more = (
        f", or {measured:.2f} with the error measured for this model"
        if measured is not None and not ladder.bound
        else ""
    )
    return f"{'First hinge' if ladder.vaults else 'Mechanism'} at β {solid_beta_text(ladder)}{more}."


def solid_vault_rows(ladder: RegionLadder) -> list[list[str]]:
    """Each vault's β in 3D and in its section, and then its β and its crown's deflection in each model."""
    rows = []
    for number, vault in enumerate(ladder.vaults):
        plane = "not known" if vault.section_beta is None else f"{vault.section_beta:.2f}"
        own = [model.vaults[number] for model in ladder.models]
        models = [solid_beta_text(v) + ("" if v.deflection_mm is None else f", {v.deflection_mm:.1f} mm") for v in own]
        rows.append([vault.section, solid_beta_text(vault), plane, *models])
    return rows
