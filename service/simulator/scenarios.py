"""What happens to the simulated building, counted back from when its demo was first started."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ingest.times import DAY, HOUR, MINUTE, SECOND, YEAR

DemoSite = Literal["st-peters", "tower"]
ScenarioName = Literal[
    "healthy", "facade-damage", "crack-growth", "tie-loss", "sensor-fault", "earthquake", "tilt-growth"
]
TOWER_SCENARIOS = "healthy", "tilt-growth"
_TOWER_WIDTH_M = 7.0


@dataclass(frozen=True)
class Scenario:
    name: ScenarioName
    began_us: int
    site: DemoSite = "st-peters"

    def added(self, sensor: str, times_us: np.ndarray) -> np.ndarray | float:
        """To a gauge's true value, in mm, µε or mrad."""
        if self.site == "tower" and sensor in ("tilt-x", "settlement-east"):
            faster = 3.0 * (self.name == "tilt-growth") * np.maximum(times_us - self._ago(75), 0)
            return (0.02 * (times_us - self._ago(450)) + faster) / YEAR * (1 if sensor == "tilt-x" else _TOWER_WIDTH_M)
        if (self.name, sensor) == ("crack-growth", "crack-vault-1"):
            return 0.8 * np.maximum(times_us - self._ago(60), 0) / YEAR
        if (self.name, sensor) == ("tie-loss", "tie-springing-3"):
            return -230 * np.clip((times_us - self._ago(6)) / (2 * DAY), 0, 1)  # 90 of its 120 kN
        return 0.0

    def damaged(self, times_us: np.ndarray) -> np.ndarray:
        if self.name == "earthquake":
            return times_us >= self._earthquake_us
        return (times_us >= self._ago(12)) & (self.name == "facade-damage")

    def shaking(self, times_us: np.ndarray) -> np.ndarray | float:
        """A factor on the ambient load."""
        if self.name != "earthquake":
            return 1.0
        since = np.maximum(times_us - self._earthquake_us, 0) / (4 * SECOND)
        return 1 + 400 * since**2 * np.exp(2 - 2 * since)

    @property
    def windows_sent(self) -> int:
        """The closed windows that come over MQTT. After an earthquake, three are needed for its follow-up."""
        return 4 if self.name == "earthquake" else 1

    @property
    def _earthquake_us(self) -> int:
        return (self.began_us - 2 * MINUTE) // (HOUR // 2) * (HOUR // 2) - 100 * MINUTE

    def stuck_since(self, sensor: str) -> int | None:
        faulty = self.name == "sensor-fault" and sensor in ("crack-facade-2", "P45x")
        return self._ago(4) if faulty else None

    def _ago(self, days: int) -> int:
        return self.began_us - days * DAY
