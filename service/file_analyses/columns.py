"""A column of a file or table as a quantity or a driver. With no site file, its unit and name must say what it is."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ingest.kinds import KINDS, kinds_in
from ingest.times import DAY, SECOND
from twin.monitoring.drivers import Driver
from twin.monitoring.screening import Rules, Screened, is_usual_code, screen
from twin.monitoring.series import Series
from twin.monitoring.significance import Significance, of_frequency

_MOST_VALUES = 100_000  # more are taken as hourly means
_FREQUENCY_NAME = re.compile(r"(?i)f[_ ]?\d+[a-z]?|fn_?\d*|.*(freq|hz|mode).*")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    unit: str | None
    times_us: np.ndarray
    values: np.ndarray

    @cached_property
    def screened(self) -> Screened:
        return self._screened(Rules())

    @property
    def series(self) -> Series:
        return self.screened.sound

    def _screened(self, rules: Rules) -> Screened:
        """In order of time, and with repeated times averaged."""
        order = np.argsort(self.times_us, kind="stable")
        series = Series(self.times_us[order] / DAY, self.values[order])
        found = Screened.of(series, screen(series, rules))
        return replace(found, sound=found.sound.means(1 / 24 if len(series) > _MOST_VALUES else 1 / 86400)[0])

    def as_driver(self) -> tuple[Driver | None, Screened]:
        """Without a unit, it is taken for a temperature in °C if its values could be one."""
        found, kind = self._screened(Rules(keeps_jumps=False)), KINDS["temperature"]
        unit = kind.unit(self.unit or "")
        if not self.unit and len(found.sound) and 5 < np.quantile(np.abs(found.sound.values), 0.99) < 70:
            unit = kind.units[0]
        if unit:
            found = replace(self, values=unit.to_base(self.values))._screened(Rules(kind.plausible, keeps_jumps=False))
        return Driver(self.name, found.sound, freezes=bool(unit)) if len(found.sound) > 1 else None, found

    @property
    def significance(self) -> Significance:
        named = self.unit.lower() == "hz" if self.unit else _FREQUENCY_NAME.fullmatch(self.name)
        if named and len(self.series) and self.series.values.min() > 0:
            return of_frequency(float(np.median(self.series.values[:200])))
        for kind in (KINDS[name] for name in kinds_in("response")):
            if unit := kind.unit(self.unit or ""):
                return Significance(kind.least_change / unit.scale, kind.gross_change / unit.scale)
        return Significance()


def without_codes(values: np.ndarray, times_us: np.ndarray | None) -> np.ndarray:
    """With NaN for the usual codes for no data, unless these are samples of a waveform, whose counts pass them."""
    slow = times_us is not None and (len(times_us) < 2 or np.median(np.abs(np.diff(times_us))) >= SECOND)
    return np.where(is_usual_code(values), np.nan, values) if slow else values
