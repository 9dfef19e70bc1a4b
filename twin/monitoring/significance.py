"""How large a change of a quantity must be to matter, and to be beyond all weather."""

from dataclasses import dataclass

_FROST_STIFFENING = 5.0  # in gross changes; the Z24 bridge's frequencies rose by up to 14 % in frost


@dataclass(frozen=True)
class Significance:
    """In the quantity's own unit."""

    least: float = 0.0  # below it, nothing alarms
    gross: float | None = None  # no unknown season excuses more; without one, ten times the baseline's range
    is_frequency: bool = False  # frost can only raise it

    def gross_beside(self, baseline_range: float) -> float:
        return max(self.gross, 2 * baseline_range) if self.gross else 10 * baseline_range

    def frost_beside(self, baseline_range: float) -> float:
        """The most that frost may do."""
        return _FROST_STIFFENING * self.gross if self.is_frequency and self.gross else self.gross_beside(baseline_range)


def of_frequency(hz: float = 1.0, least_percent: float = 0.05) -> Significance:
    """Of a frequency near so many Hz, or by default of its logarithm."""
    return Significance(least_percent / 100 * hz, 0.05 * hz, is_frequency=True)
