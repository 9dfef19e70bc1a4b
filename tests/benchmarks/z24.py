"""The Z24 bridge as a site lives, with air temperature, with three thermometers, and with none."""

from tests.support import shared
from tests.support.z24 import DAMAGED, HEALTHY_UNTIL, lived_z24


def run(folder):
    for thermometers in (["Tair"], ["Tair", "TP", "TS"], []):
        (own := folder / str(len(thermometers))).mkdir()
        lived = lived_z24(own, shared.folder("field"), thermometers)
        days, late = lived.days_in_warning(HEALTHY_UNTIL), (lived.lasting_alarm_since - DAMAGED).total_seconds() / 86400
        yield (
            f"{len(thermometers)} thermometers: {days:.1f} days in warning before 15 May (target 10); "
            f"a step of 5 % would be seen at {lived.judged_share:.0%} of the reviews (target 80 %); "
            f"in alarm from {late:+.1f} days after the damage on (target 4)",
            (days <= 10 and lived.judged_share >= 0.8 and late <= 4) if thermometers else None,
        )
