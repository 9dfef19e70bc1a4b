import numpy as np
import pytest

from tests.support.vibration import random_shapes
from twin.modal.mode import Mode
from twin.monitoring.tracking import Tracker, channel_gains, learn_references, vanished_since

SHAPES = random_shapes(4, 8, seed=3)


def window(rng, frequencies, gains=1.0, channels="abcdefgh", found=0.9):
    """Modes in no order, tagged with their true number as damping, and now and then a spurious one."""
    modes = [
        Mode(
            hz * rng.normal(1, 0.002),
            number,
            None,
            dict(zip(channels, gains * shape + rng.normal(0, 0.05, 8), strict=False)),
        )
        for number, (hz, shape) in enumerate(zip(frequencies, SHAPES, strict=True))
        if rng.random() < found
    ]
    if rng.random() < 0.3:
        modes.append(Mode(rng.uniform(1, 6), -1, None, dict(zip(channels, rng.standard_normal(8), strict=False))))
    return [modes[number] for number in rng.permutation(len(modes))]


def tracked(frequencies_on, days, channels_on=lambda day: "abcdefgh"):
    """The true number of the mode that each reference got on each day, and NaN for none."""
    rng = np.random.default_rng(0)
    tracker = Tracker(learn_references([window(rng, frequencies_on(0), channels=channels_on(0)) for _ in range(100)]))
    assigned = [tracker.assign(day, window(rng, frequencies_on(day), channels=channels_on(day))) for day in days]
    return np.array([[mode.damping_ratio if mode else np.nan for mode in modes] for modes in assigned])


def assert_followed(numbers):
    assert numbers.shape[1] == 4
    assert ((numbers == np.arange(4)).mean(axis=0) > 0.86).all()
    assert (numbers[np.isfinite(numbers) & (numbers != np.arange(4))] == -1).all()  # never another true mode


def test_through_seasons_a_crossing_dead_channels_and_an_outage():
    def seasons(day):
        warmth = np.sin(2 * np.pi * day / 365)
        return np.array([1.6, 2.0, 2.05, 4.0]) * (1 + np.array([0.04, 0.05, -0.02, 0.03]) * warmth)

    days = np.r_[0:200:0.25, 290:500:0.25]
    assert_followed(tracked(seasons, days, lambda day: "abcdefgh" if day < 100 else "abcde"))


@pytest.mark.parametrize(("channels", "jump"), [("abcdefgh", [1, 1, 1, 0.9]), ("", [1.07] * 4)])
def test_a_jump_is_followed_by_its_shape_or_because_all_modes_share_it(channels, jump):
    def frequencies(day):
        return np.array([1.6, 2.0, 2.9, 4.0]) * (jump if day > 50 else 1)

    assert_followed(tracked(frequencies, np.arange(0, 150, 0.25), lambda day: channels))


def test_a_mode_that_stays_away_has_vanished_and_one_that_needs_wind_has_not():
    days = np.arange(0, 60, 1 / 24)
    assert vanished_since(days, days < 55) == pytest.approx(55, abs=0.05)
    assert vanished_since(days, days < 59) is None
    assert vanished_since(days, (days % 7 < 2) & (days < 52)) is None


def test_a_reversed_or_weakened_sensor_is_told_from_the_structure():
    rng, frequencies = np.random.default_rng(0), [1.6, 2.0, 2.9, 4.0]
    references = learn_references([window(rng, frequencies) for _ in range(50)])
    gains = np.array([1, 1, 1, 1, 1, -1, 1, 1.0])
    found = channel_gains(references, [window(rng, frequencies, gains) for _ in range(12)])
    assert found == pytest.approx({name: gains["abcdefgh".index(name)] for name in found} | {"f": -1}, abs=0.1)
