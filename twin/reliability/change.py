"""What has happened to a vault section since it was sound. None of it is ever a gain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from twin.reliability.living import Condition
from twin.reliability.results import Cause
from twin.sections.vault import Tie

_SPREAD_STEP, _SHARE_STEP = 1e-5, 0.005  # finer changes are rounded away, so that noise starts no new analysis
POSTERIOR_LEVELS = (0.05, 0.5, 0.95)
POSTERIOR_WEIGHTS = (0.185, 0.63, 0.185)  # for a mean from those quantiles (Pearson and Tukey 1965)


@dataclass(frozen=True)
class Change:
    losses: tuple[float, ...] = (0.0,) * 4  # of ln θ: vault, wall, facing and foundation
    spread: float = 0.0  # m
    ties_lost: tuple[float, ...] = ()  # the share of each

    @classmethod
    def of(cls, losses: Iterable[float], spread: float, ties_lost: Iterable[float]) -> Self:
        """The change by these measurements, in which whatever has moved the good way counts as unchanged."""
        return cls(
            tuple(round(max(float(loss), 0.0), 3) + 0.0 for loss in losses),
            round(max(spread, 0.0) / _SPREAD_STEP) * _SPREAD_STEP,
            tuple(round(min(max(share, 0.0), 1.0) / _SHARE_STEP) * _SHARE_STEP for share in ties_lost),
        )

    def further(self, losses: Iterable[float], spread: float, ties_lost: Iterable[float]) -> "Change":
        lost = (max(own, more) for own, more in zip(self.ties_lost, ties_lost, strict=True))
        return Change.of(np.add(self.losses, list(losses)), self.spread + spread, lost)

    def coarsened(self) -> "Change":
        """About the same change, for what is slow to work out and need not follow each day's noise."""
        return Change.of(np.round(self.losses, 2), round(self.spread, 3), np.round(self.ties_lost, 1).tolist())

    def condition(self, sound_ties: Sequence[Tie], power: float) -> Condition:
        left = [(tie, 1 - lost) for tie, lost in zip(sound_ties, self.ties_lost, strict=True) if lost < 1]
        ties = (
            Tie(tie.height, share * tie.axial_stiffness, share * tie.force, share * tie.yield_force)
            for tie, share in left
        )
        return Condition(spread=self.spread, ties=tuple(ties)).changed(-np.array(self.losses), power)


@dataclass(frozen=True)
class RodChange:
    """A tie-rod's weather-free force in N: at its reference, in the first baseline, and now."""

    reference: float
    baseline: float
    now: float
    compliance: float  # its lengthening in m for each N

    @property
    def spread(self) -> float:
        """A rising force shows that the walls have moved apart."""
        return max(self.now - self.baseline, 0.0) * self.compliance

    def lost(self, force: float) -> float:
        """A falling force shows that the tie is being lost."""
        return 1 - min(force, self.baseline) / self.reference if self.reference else 0.0


@dataclass(frozen=True)
class Observed:
    """The change at the baseline, and now at the 95, 50 and 5 % of the tracked stiffnesses' posterior."""

    baseline: Change
    now: tuple[Change, ...]
    spread_cause: Cause

    @classmethod
    def of(cls, draws: np.ndarray, crack_spread: float, rods: Sequence[RodChange]) -> Self:
        """`draws` are (draws, 4) of the changes of ln θ. Of all the spreads that are shown, the greatest counts."""
        rod_spread, lost = max((rod.spread for rod in rods), default=0.0), [rod.lost(rod.now) for rod in rods]
        now = (
            Change.of(losses, max(crack_spread, rod_spread), lost)
            for losses in np.quantile(-draws, POSTERIOR_LEVELS, axis=0)
        )
        baseline = Change.of(np.zeros(4), 0.0, (rod.lost(rod.baseline) for rod in rods))
        return cls(baseline, tuple(now), "tie_rods" if rod_spread > max(crack_spread, 0) else "cracks")

    @property
    def median(self) -> Change:
        return self.now[1]

    def further(self, losses: Sequence[float], spread: float, ties_lost: Sequence[float]) -> "Observed":
        return replace(self, now=tuple(one.further(losses, spread, ties_lost) for one in self.now))
