"""A mode, as identified or as reported."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Mode:
    frequency_hz: float
    damping_ratio: float | None = None
    frequency_std_hz: float | None = None
    shape: Mapping[str, float] = field(default_factory=dict)  # by channel; the largest entry is 1
