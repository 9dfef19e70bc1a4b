"""The table of sensor kinds. Decoding, analyses, alarms, pages and Grafana take all they know of a kind from here."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from ingest.units import Unit

# A response is the building's, and is held to its normal behaviour. A driver is the environment's, and explains that.
Role = Literal["waveform", "response", "driver"]
_G = 9.80665


@dataclass(frozen=True)
class SensorKind:
    role: Role
    heading: str  # over its sensors on pages and panels
    units: tuple[Unit, ...]  # the usual one first
    plausible: tuple[float, float]  # in the base unit: no sound sensor reads outside this
    measurement: str  # its name in InfluxDB
    column_pattern: str = ""  # a regular expression for the headings that loggers give it
    change_headline: str = ""  # how its novelty alarm begins, if not by its heading
    least_change: float = 0.0  # in the base unit: a smaller change raises no novelty alarm
    gross_change: float = 0.0  # in the base unit: a season that was never seen excuses no more than this
    has_trend: bool = False  # its rate is fitted and forecast, and each sensor gets a panel of its own
    read_by_hand: bool = False
    is_temperature: bool = False  # frost counts, and the sensors are checked against each other
    rests_at_zero: bool = False  # long runs of 0 and sudden peaks are its nature, and no fault
    takes_any_unit: bool = False  # which is then never converted

    def unit(self, spelling: str) -> Unit | None:
        return next((unit for unit in self.units if unit.is_spelled(spelling)), None)


_LENGTHS = (
    Unit("mm", 1e-3, "millimetre millimetres millimeter millimeters"),
    Unit("m", 1.0),
    Unit("cm", 1e-2),
    Unit("um", 1e-6, "micron microns micrometre micrometer", "µm"),
    Unit("in", 0.0254, "inch inches"),
)
_DISPLACEMENT = SensorKind(
    role="response",
    heading="Displacements",
    units=_LENGTHS,
    plausible=(-1e4, 1e4),
    measurement="displacement",
    column_pattern=r"displ|spost|verschieb|deplac|lvdt|pendul|converg",
    least_change=0.05e-3,
    gross_change=3e-3,
    has_trend=True,
    read_by_hand=True,
)
_GENERAL = SensorKind(
    role="response",
    heading="Other gauges",
    units=(Unit("(any)", 1.0),),
    plausible=(-1e30, 1e30),
    measurement="general",
    has_trend=True,
    read_by_hand=True,
    takes_any_unit=True,
)


KINDS = {
    "accelerometer": SensorKind(
        role="waveform",
        heading="Accelerometers",
        units=(
            Unit("m/s2", 1.0, "m/s/s ms-2 m/sec2"),
            Unit("cm/s2", 1e-2, "gal cm/s/s cm/sec2 cm/sec/sec"),
            Unit("mm/s2", 1e-3),
            Unit("um/s2", 1e-6),
            Unit("g", _G),
            Unit("mg", _G * 1e-3),
            Unit("ug", _G * 1e-6),
        ),
        plausible=(-20 * _G, 20 * _G),
        measurement="waveform",
        column_pattern=r"acc",
    ),
    "crack_gauge": SensorKind(
        role="response",
        heading="Cracks",
        units=_LENGTHS,
        plausible=(-10.0, 10.0),
        measurement="crack",
        column_pattern=r"crack|fess|riss|fissur|^c_?\d",
        change_headline="Cracks have moved beyond what the weather explains",
        least_change=10e-6,
        gross_change=0.3e-3,
        has_trend=True,
        read_by_hand=True,
    ),
    "tie_rod_strain": SensorKind(
        role="response",
        heading="Tie-rods",
        units=(
            Unit("microstrain", 1e-6, "ue uε ueps ustrain um/m", "µε"),
            Unit("mm/m", 1e-3, "millistrain"),
            Unit("strain", 1.0, "m/m mm/mm"),
        ),
        plausible=(-0.05, 0.05),
        measurement="strain",
        column_pattern=r"strain|tie|caten",
        change_headline="Tie-rod strain has changed beyond what the weather explains",
        least_change=5e-6,
        gross_change=200e-6,
    ),
    "temperature": SensorKind(
        role="driver",
        heading="Temperature",
        units=(
            Unit(
                "degC",
                1.0,
                "°c c oc celsius °celsius deg.c deg_c gradc gradic degreesc degreec degreecelsius degreescelsius",
                "°C",
            ),
            Unit("degF", 5 / 9, "°f f of fahrenheit deg.f deg_f degreesf degreesfahrenheit", "°F", offset=-160 / 9),
            Unit("K", 1.0, "kelvin", offset=-273.15),
        ),
        plausible=(-60.0, 80.0),
        measurement="temperature",
        column_pattern=r"temp|pt100|^t(_|\d|[a-z]?$)",
        least_change=0.5,  # within the accuracy of common thermometers
        is_temperature=True,
    ),
    "humidity": SensorKind(
        role="driver",
        heading="Humidity",
        units=(Unit("%", 1.0, "%rh rh% %r.h. %rf %ur %hr percent pct"),),
        plausible=(-2.0, 108.0),  # real sensors overshoot in fog
        measurement="humidity",
        column_pattern=r"humid|umid|^rh",
    ),
    "tilt": SensorKind(
        role="response",
        heading="Tilts",
        units=(
            Unit("mrad", 1e-3),
            Unit("urad", 1e-6, "microrad microradian microradians", "µrad"),
            Unit("rad", 1.0, "radian radians"),
            Unit("deg", math.pi / 180, "° degree degrees gradi", "°"),
            Unit("mdeg", math.pi / 180e3, "m°"),
            Unit("arcmin", math.pi / 180 / 60),
            Unit("arcsec", math.pi / 180 / 3600, "arcseconds arc-sec"),
            Unit("mm/m", 1e-3),
        ),
        plausible=(-math.pi / 2, math.pi / 2),
        measurement="tilt",
        column_pattern=r"tilt|incl|clino|neig|rotat|rotaz|lean",
        least_change=20e-6,
        gross_change=0.5e-3,
        has_trend=True,
        read_by_hand=True,
    ),
    "displacement": _DISPLACEMENT,
    "settlement": replace(
        _DISPLACEMENT,
        heading="Settlements",
        measurement="settlement",
        column_pattern=r"settle|cedim|setzung|tassem|assestim",
        least_change=0.2e-3,
    ),
    "load_cell": SensorKind(
        role="response",
        heading="Forces",
        units=(Unit("kN", 1e3), Unit("N", 1.0), Unit("daN", 10.0), Unit("kgf", _G), Unit("tf", 1e3 * _G)),
        plausible=(-1e8, 1e8),
        measurement="force",
        column_pattern=r"load|force|forza|carico|kraft",
        least_change=500.0,
        gross_change=30e3,
        has_trend=True,
    ),
    "wind_speed": SensorKind(
        role="driver",
        heading="Wind speed",
        units=(
            Unit("m/s", 1.0, "ms-1 m/sec mps"),
            Unit("km/h", 1 / 3.6, "kmh kph km/hr"),
            Unit("mph", 0.44704),
            Unit("knots", 1852 / 3600, "kt kts knot kn"),
        ),
        plausible=(0.0, 115.0),
        measurement="wind",
        column_pattern=r"wind|vento|^ws",
        rests_at_zero=True,
    ),
    "water_level": SensorKind(
        role="driver",
        heading="Water level",
        units=(_LENGTHS[1], _LENGTHS[0], _LENGTHS[2], Unit("ft", 0.3048, "feet")),
        plausible=(-1000.0, 6000.0),
        measurement="water_level",
        column_pattern=r"water|piezom|falda|pegel|tide|marea",
    ),
    "rain": SensorKind(
        role="driver",
        heading="Rain",
        units=(replace(_LENGTHS[0], spellings="mm/h mm/hr mm/d l/m2"), _LENGTHS[4]),
        plausible=(0.0, 2.0),
        measurement="rain",
        column_pattern=r"(?<![a-z])rain|precip|pioggia|regen|nieders|pluvi",
        rests_at_zero=True,
    ),
    "general": _GENERAL,
    "general_driver": replace(
        _GENERAL,
        role="driver",
        heading="Other drivers",
        measurement="general_driver",
        has_trend=False,
        rests_at_zero=True,
    ),
}


def kinds_in(role: Role) -> list[str]:
    return [name for name, kind in KINDS.items() if kind.role == role]


def find_unit(spelling: str) -> Unit | None:
    """The unit with this spelling, in the first kind that has one."""
    return next((unit for kind in KINDS.values() if (unit := kind.unit(spelling))), None)
