import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.monitoring.screening import Fault, Rules, screen
from twin.monitoring.series import Series

DAYS = 20_000 + np.arange(600) / 24
DEFAULTS = Rules()


def gauge(seed=0):
    return 1 + 0.02 * np.sin(2 * np.pi * DAYS) + np.random.default_rng(seed).normal(0, 0.003, len(DAYS))


def faults(values, rules=DEFAULTS, days=DAYS):
    found = screen(Series(days, values), rules)
    return {Fault(fault): np.flatnonzero(found == fault).tolist() for fault in set(found.tolist()) - {0}}


@given(
    st.sampled_from([-9999, 6999, -999.9, 327.67, 65535, 0]),
    st.integers(30, 590),
    st.integers(1, 300),
    st.integers(0, 9),
)
def test_codes_are_left_out_and_nothing_else(code, first, count, seed):
    values = gauge(seed)
    values[first : first + count] = np.float32(code)
    assert faults(values) == {Fault.NO_DATA: list(range(first, min(first + count, 600)))}


def test_a_gauge_that_passes_through_a_code_or_rests_on_its_resolution_is_sound():
    assert faults(np.round(-999 + 20 * np.sin(2 * np.pi * DAYS))) == {}
    assert faults(np.round(gauge() - 1, 2)) == {}
    assert faults(np.repeat([0.0, 0.5, 0.0], 3), days=20_000 + 30.0 * np.arange(9)) == {}


def test_stated_codes_and_range():
    values = gauge()
    values[[100, 200, 300]] = 1.5, 7, 2
    rules = Rules(measuring_range=(0, 2), no_data=(1.5,))
    assert faults(values, rules) == {Fault.NO_DATA: [100], Fault.IMPOSSIBLE: [200], Fault.SATURATED: [300]}


@pytest.mark.parametrize(("jump", "keeps_jumps", "first"), [(0, True, 401), (0.5, True, 409), (0.5, False, 400)])
def test_a_stuck_sensor_keeps_the_evidence_of_a_jump_if_it_is_the_buildings(jump, keeps_jumps, first):
    values = gauge()
    values[400:] = values[400] + jump
    assert faults(values, Rules(keeps_jumps=keeps_jumps)) == {Fault.STUCK: list(range(first, 600))}


def test_a_reset_clock_is_told_from_an_old_record():
    for start, expected in ((10_957, {Fault.CLOCK_RESET: list(range(30))}), (11_100, {})):  # 2000-01-01, and in May
        assert faults(gauge(), days=np.r_[start + np.arange(30) / 24, DAYS[30:]]) == expected
