"""The materials' response at one point, compiled. All of it is in the principal axes of the elastic strain.

Each principal direction has a crack of its own, which adds a compliance while it is in tension. So a crack closes
again, turns with the strain, and leaves the tension across the others. The plastic strain follows from the stress that
is left with no tension at all.
"""

import math

import numpy as np

from twin.solid import materials as m
from twin.solid.principal import Axes, Triple, compiled, dot, mixed

# A point's memory, after its six plastic strains. Each of the three cracks has its largest strain and its band.
HARDENING, CRUSH_BAND, OPENED, CRACK_BAND, CRACKED, CRUSHED = 6, 7, 8, 11, 14, 15
NO_CRACKS, _NO_TENSION = (0.0, 0.0, 0.0), (1e12, 1e12, 1e12)
LEFT = 1.5e4  # Pa: the modulus across an open crack, which keeps a loose chip from falling for ever


@compiled
def relieved(strain: Triple, young: float, poisson: float, cracks: Triple) -> tuple[Triple, Triple]:
    """The stresses, with the compliance `cracks` / E added where they are tensile, and the diagonal stiffnesses D.

    The whole stiffness is D + D 1 1ᵀ D ν / (E − ν ΣD), by the Sherman–Morrison formula.
    """
    whole = young / (1 + poisson)
    a, b, c = young / (1 + poisson + cracks[0]), young / (1 + poisson + cracks[1]), young / (1 + poisson + cracks[2])
    for count in range(4):
        own = (a if count > 0 else whole, b if count > 1 else whole, c if count > 2 else whole)
        shift = poisson * dot(own, strain) / (young - poisson * (own[0] + own[1] + own[2]))
        if count == 3 or strain[count] + shift <= 0:
            break
    return (own[0] * (strain[0] + shift), own[1] * (strain[1] + shift), own[2] * (strain[2] + shift)), own


@compiled
def _mises(s: Triple) -> float:
    return math.sqrt(((s[0] - s[1]) ** 2 + (s[1] - s[2]) ** 2 + (s[0] - s[2]) ** 2) / 2)


@compiled
def _on_line(laws: np.ndarray, zone: int, row: int, by_place: float, by_stress: float, at: float) -> float:
    """The stress on the broken line in two rows, whose knots lie at by_place · place + by_stress · stress."""
    before, stress = -1e30, laws[zone, row + 1, 0]
    for knot in range(laws.shape[2]):
        after = laws[zone, row + 1, knot]
        place = by_place * laws[zone, row, knot]
        place = max(place + by_stress * after, 0.1 * place + by_stress * laws[zone, row + 1, 0])
        if at < place:
            return after + (stress - after) * (place - at) / (place - before)
        before, stress = place, after
    return stress


@compiled
def _excess(laws: np.ndarray, zone: int, strain: Triple, hardening: float, left: float) -> tuple[float, Triple]:
    """q − 3 α p − γ ⟨−σ_max⟩ − (1 − α) σ_c, and the stress without tension at which that is taken."""
    s = relieved(strain, laws[zone, 0, m.YOUNG], laws[zone, 0, m.POISSON], _NO_TENSION)[0]
    alpha, strength = laws[zone, 0, m.FRICTION], left * _on_line(laws, zone, m.HARDENING_STRAIN, 1.0, 0.0, hardening)
    return _mises(s) + alpha * (s[0] + s[1] + s[2]) + laws[zone, 0, m.CONFINEMENT] * s[0] - (1 - alpha) * strength, s


@compiled
def _flow(s: Triple, dilatancy: float, rounding: float) -> Triple:
    """The gradient of the hyperbolic potential √(rounding² + q²) − p tan ψ."""
    by_stress = 1.5 / math.sqrt(_mises(s) ** 2 + rounding**2 + 1e-20)
    return mixed(by_stress, s, dilatancy / 3 - by_stress * (s[0] + s[1] + s[2]) / 3, (1.0, 1.0, 1.0))


@compiled
def crushing(laws: np.ndarray, zone: int, strain: Triple, hardening: float, cracked: float) -> Triple:
    """The step of plastic strain that returns masonry to its surface, along the flow at the trial stress."""
    left = 1 - laws[zone, 0, m.STRUT_LOSS] * cracked
    excess, stress = _excess(laws, zone, strain, hardening, left)
    if excess <= 0:
        return 0.0, 0.0, 0.0
    flow = _flow(stress, laws[zone, 0, m.DILATANCY], laws[zone, 0, m.ROUNDING])
    low, at_low, high, at_high, amount = 0.0, excess, -1.0, 0.0, excess / laws[zone, 0, m.YOUNG] / 2
    most = (strain[0] - strain[2]) / (flow[0] - flow[2] + 1e-30)  # beyond it, the shear would be reversed
    for _ in range(40):  # by the secant, and then by false position with the Illinois rule
        amount = min(amount, most)
        found = _excess(laws, zone, mixed(1.0, strain, -amount, flow), hardening - amount * min(flow[2], 0.0), left)[0]
        if abs(found) <= 1e-6 * laws[zone, m.HARDENING_STRESS, 0] or (found > 0 and amount >= most):
            break
        if found > 0 and high < 0:
            ahead = (amount - low) * min(found / max(at_low - found, 1e-30), 20.0)
            low, at_low, amount = amount, found, amount + ahead
            continue
        if found > 0:
            low, at_low, at_high = amount, found, at_high / 2
        else:
            high, at_high, at_low = amount, found, at_low / (2 if high > 0 else 1)
        amount = low + (high - low) * at_low / (at_low - at_high)
    return mixed(amount, flow, 0.0, flow)


@compiled
def crushed(laws: np.ndarray, zone: int, hardening: float, band: float) -> float:
    """The damage 1 − σ/f_c past the peak."""
    young, strength = laws[zone, 0, m.YOUNG], laws[zone, m.CRUSH_STRESS, 0]
    past = hardening - laws[zone, m.HARDENING_STRAIN, laws.shape[2] - 1] + strength / young
    return 1 - _on_line(laws, zone, m.CRUSH_CLOSING, 1 / band, 1 / young, past) / strength


@compiled
def weakening(laws: np.ndarray, zone: int, band: float) -> float:
    """A cell too large to give off its elastic energy stably is made weaker, which keeps what it dissipates."""
    return math.sqrt(min(laws[zone, 0, m.WIDEST_BAND] / band, 1.0))


@compiled
def _crack(laws: np.ndarray, zone: int, opened: float, band: float, sound: float) -> tuple[float, float]:
    """A crack's compliance over 1/E, and its damage 1 − σ/f_t, after that uniaxial strain."""
    young, weaker = laws[zone, 0, m.YOUNG], weakening(laws, zone, band)
    strength = sound * weaker * laws[zone, m.CRACK_STRESS, 0]
    if young * opened <= strength:
        return 0.0, 0.0
    left = _on_line(laws, zone, m.CRACK_OPENING, 1 / (weaker * band), weaker / young, opened / sound)
    left /= laws[zone, m.CRACK_STRESS, 0]
    return min(young * opened / (strength * left + 1e-30) - 1, young / LEFT), 1 - left


@compiled
def cracking(
    laws: np.ndarray, zone: int, strain: Triple, opened: Triple, bands: Triple, sound: float
) -> tuple[Triple, Triple, float]:
    """The cracks' largest uniaxial strains so far, their compliances, and the damage of the first.

    `sound` is the share of the tensile strength that an old crack, or a joint, has left to the first.
    """
    young, poisson, now = laws[zone, 0, m.YOUNG], laws[zone, 0, m.POISSON], opened
    first, second, third, damage, last = 0.0, 0.0, 0.0, 0.0, NO_CRACKS
    for turn in range(3):  # the lateral stresses depend a little on the cracks
        if now[0] != last[0]:
            first, damage = _crack(laws, zone, now[0], bands[0], sound)
        if now[1] != last[1]:
            second = _crack(laws, zone, now[1], bands[1], 1.0)[0]
        if now[2] != last[2]:
            third = _crack(laws, zone, now[2], bands[2], 1.0)[0]
        if turn == 2:
            break
        s = relieved(strain, young, poisson, (first, second, third))[0]
        last, now = (
            now,
            (
                max(opened[0], s[0] * (1 + first) / young),
                max(opened[1], s[1] * (1 + second) / young),
                max(opened[2], s[2] * (1 + third) / young),
            ),
        )
        if now[0] == last[0] and now[1] == last[1] and now[2] == last[2]:
            break
    return now, (first, second, third), damage


@compiled
def yielding(laws: np.ndarray, zone: int, strain: Triple) -> Triple:
    """The step of plastic strain that returns a Drucker–Prager material to its cone, or to its apex."""
    young, poisson, friction = laws[zone, 0, m.YOUNG], laws[zone, 0, m.POISSON], laws[zone, 0, m.FRICTION]
    s, shear, bulk = (
        relieved(strain, young, poisson, NO_CRACKS)[0],
        young / (2 + 2 * poisson),
        young / (3 - 6 * poisson),
    )
    excess = _mises(s) + friction * (s[0] + s[1] + s[2]) / 3 - laws[zone, 0, m.COHESION]
    amount = max(excess, 0.0) / (3 * shear + bulk * friction * laws[zone, 0, m.DILATANCY])
    if 3 * shear * amount > _mises(s):
        return mixed(1.0, strain, -laws[zone, 0, m.COHESION] / (3 * bulk * friction), (1.0, 1.0, 1.0))
    return mixed(amount, _flow(s, laws[zone, 0, m.DILATANCY], 0.0), 0.0, s)


@compiled
def extent(edges: Axes, direction: Triple) -> float:
    """A cell's width in a direction, which is that of its crack band."""
    return abs(dot(edges[0], direction)) + abs(dot(edges[1], direction)) + abs(dot(edges[2], direction))
