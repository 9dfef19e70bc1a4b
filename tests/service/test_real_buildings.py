"""The whole chain, on real measurements."""

import numpy as np
import pytest

from service.model.structure import build_structure
from service.results.modes import MODES
from service.results.updating import UPDATE
from service.site.loading import load_site
from tests.support.product import ACCELEROMETER, Running, answer, make_site, telltale
from tests.support.servers import eventually
from twin.fem.eigen import natural_modes

pytestmark = pytest.mark.slow
PALISADEN_HZ = [1.882, 2.421, 2.689]
# Neighbouring channels share a point. The data's notes pair 1 with 4, 2 with 5 and 3 with 6, which cannot be: it
# would put channels 1 and 5 on one line and in one direction, and in the third mode they move against each other.
PALISADEN_SENSORS = [("-x", 2, 8), ("-y", 2, 8), ("-x", 11, 8), ("-y", 11, 8), ("-x", 5, 2), ("+y", 5, 2)]
# The plan, the material and the springs are assumed.
PALISADEN_TWIN = """
[model]
element_size_m = 3.0
max_hz = 3.0
zones = [{ name = "timber", young_mpa = 400, unit_weight_kn_m3 = 1.5, spread = 0.7 }]
blocks = [{ zone = "timber", x = [0, 13], y = [0, 14], z = [0, 24] }]
springs = [
    { name = "sway-x", stiffness_n_mm3 = [0.002, 0, 0], x = [0, 13], y = [0, 14], z = [0, 0] },
    { name = "sway-y", stiffness_n_mm3 = [0, 0.002, 0], x = [0, 13], y = [0, 14], z = [0, 0] },
    { name = "bearing", stiffness_n_mm3 = [0, 0, 0.02], x = [0, 13], y = [0, 14], z = [0, 0] },
]
"""


@pytest.mark.long
def test_palisaden_through_mosquitto_to_modes_and_a_fitted_twin(tmp_path, field, mosquitto):
    sensors = "".join(
        ACCELEROMETER.replace("a1", f"a{n}") + f'position = [{x}, {y}, 20]\ndirection = "{direction}"\n'
        for n, (direction, x, y) in enumerate(PALISADEN_SENSORS, 1)
    )
    site = make_site(tmp_path, sensors + PALISADEN_TWIN, mosquitto)
    store = load_site(site).open_store()
    with Running(site):
        telltale("replay", site, field / "palisaden" / "palisaden.npy", "--start", "2025-03-01T10:00:00Z", "--fs", 100)
        update = eventually(lambda: UPDATE.latest(store), "the scheduled update", 300).data

    windows = MODES.between(store)
    assert len(windows) == update.windows == 3
    for window in windows:
        assert [mode.frequency_hz for mode in window.data.modes[:3]] == pytest.approx(PALISADEN_HZ, rel=0.005)
    assert update.usable, update.problems
    assert [mode.model_hz for mode in update.modes] == pytest.approx(PALISADEN_HZ, rel=0.03)
    assert all(mode.compared_by == "shape" and mode.agreement > 0.8 for mode in update.modes)
    status = answer("status", site)
    assert [entry["samples"] for entry in status["sensors"]] == [540_000] * 6
    assert len(status["parameters"]) == 4


@pytest.mark.long
def test_st_peters_from_its_three_measured_frequencies(tmp_path):
    telltale("init", tmp_path, "--template", "st-peters")
    update = answer("update", tmp_path)
    assert update["diagnostics"]["r_hat"] < 1.01 and update["diagnostics"]["effective_samples"] > 400

    structure = build_structure(load_site(tmp_path))
    modes = natural_modes(structure, np.array([p["median"] / p["prior"] for p in update["parameters"]]), 8)
    energy = modes.vectors * (structure.mass @ modes.vectors)
    main_axis = np.argmax([energy[structure.axes == axis].sum(axis=0) for axis in range(3)], axis=0)
    for measured, axis in ((1.63, 1), (2.00, 0), (2.27, 1)):
        assert np.abs(modes.frequencies_hz[main_axis == axis] / measured - 1).min() < 0.03

    reliability = answer("assess", tmp_path)
    collapse = [state for state in reliability["limit_states"] if state["kind"] == "collapse"]
    assert [state["section"] for state in collapse] == ["atrium", "hall-of-blessings", "nave"] + [None] * 12
    assert reliability["unassessed"] == []
    assert [section["beta"] for section in reliability["sections"]] == pytest.approx([4.39, 4.87, 4.62], abs=0.02)
    assert all(
        0 < state["beta"] <= 12 and state["low"] <= state["beta"] <= state["high"]
        for state in reliability["limit_states"]
    )
    assert reliability["beta"] == min(state["beta"] for state in collapse)
