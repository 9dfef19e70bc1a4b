import numpy as np
import pytest
from scipy import signal

from tests.support.vibration import BASILICA_HZ, ambient, random_shapes
from twin.modal.identification import identify_modes
from twin.modal.shapes import mac
from twin.modal.subspace import hankel, lagged_covariances, pyoma_ssi

THREE_HZ = [1.63, 2.0, 2.27]
SHAPES = random_shapes(3, 5)


def frequencies(found):
    return [mode.frequency_hz for mode in found.modes]


def test_ten_modes_with_their_damping_and_shapes():
    shapes = random_shapes(10, 23)
    found = identify_modes(ambient(BASILICA_HZ, 0.015, shapes, noise=1.0), 25.0)
    assert frequencies(found) == pytest.approx(BASILICA_HZ, rel=0.005)
    assert [mode.damping_ratio for mode in found.modes] == pytest.approx([0.015] * 10, rel=0.3)
    assert np.diag(mac(np.array([list(mode.shape.values()) for mode in found.modes]), shapes)).min() > 0.98


def test_close_and_lightly_damped_modes_are_kept_apart():
    true = [0.62, 0.63, 1.30, 1.32]
    found = identify_modes(ambient(true, 0.004, random_shapes(4, 8)), 25.0)
    assert frequencies(found) == pytest.approx(true, rel=0.004)


def test_hankel_matrix_is_pyomas():
    record = np.array(list(ambient(THREE_HZ, 0.015, SHAPES).values()))
    references = np.array([3, 0])
    theirs, _ = pyoma_ssi().build_hank(record, record[references], 20, "cov")
    ours = hankel(lagged_covariances(record, 40), references, 20)
    assert ours == pytest.approx(theirs, abs=0.003 * np.abs(theirs).max())  # they leave out 39 samples at the ends


@pytest.mark.parametrize("channels", [1, 6, 23])
def test_white_noise_gives_no_mode_in_twenty_records(channels):
    for seed in range(20):
        noise = np.random.default_rng(seed).standard_normal((channels, 45_000))
        found = identify_modes({str(n): values for n, values in enumerate(noise)}, 25.0)
        assert (found.modes, found.reason) == ([], "no resonance stands out of the noise in the band")


def test_drifting_and_band_limited_noise_give_no_mode():
    noise = np.random.default_rng(1).standard_normal((4, 45_000))
    for coloured in (
        noise.cumsum(axis=1),
        signal.sosfilt(signal.butter(8, [1, 6], "band", fs=25, output="sos"), noise),
    ):
        assert identify_modes({str(n): v + 0.01 * noise[n - 1] for n, v in enumerate(coloured)}, 25.0).modes == []


def test_modes_come_from_what_is_usable():
    record = ambient(THREE_HZ, 0.015, np.ones((3, 5)))
    record["a1"][777] = np.nan
    record["a1"][[5000, 9000]] = 500.0
    record["a2"][:] = 0.25
    record["a3"][:] = np.nan
    record["a4"] = record["a4"].clip(-1, 1)
    del record["a5"]
    found = identify_modes(record, 25.0)
    assert frequencies(found) == pytest.approx(THREE_HZ, rel=0.005)
    assert list(found.modes[0].shape) == ["a1"]
    assert found.channel_findings["a1"] == "1 missing samples bridged, 2 spikes bridged"
    assert [found.channel_findings[name].split()[2] for name in ("a2", "a3", "a4")] == ["flat", "100%", "clipped"]

    del record["a1"]
    assert identify_modes(record, 25.0).reason == "no channel is usable"


def test_a_long_gap_widens_the_deviation_and_moves_nothing():
    record = ambient(THREE_HZ, 0.015, SHAPES)
    whole = identify_modes(record, 25.0)
    for values in record.values():
        values[10_000:25_000] = np.nan
    holed = identify_modes(record, 25.0)
    assert frequencies(holed) == pytest.approx(THREE_HZ, rel=0.005)
    assert holed.modes[0].frequency_std_hz > whole.modes[0].frequency_std_hz


@pytest.mark.parametrize(("tone_hz", "amplitude"), [(4.1234, 3.0), (4.1234, 0.05), (2.03, 1.0), (8.3333, 100.0)])
def test_a_machine_tone_is_not_a_mode(tone_hz, amplitude):
    record = ambient([*THREE_HZ, 13.5], 0.015, random_shapes(4, 5), rate=100.0)
    seconds = np.arange(180_000) / 100
    phase = 2 * np.pi * tone_hz * seconds + 2 * np.sin(seconds / 100)  # no machine is quite steady
    for share, values in zip([1, 0.5, -0.7, 0.2, 0.9], record.values(), strict=True):
        values += amplitude * share * np.sin(phase)
    found = identify_modes(record, 100.0)
    assert frequencies(found) == pytest.approx(THREE_HZ, rel=0.005)

    def reasons_near(frequency):
        return " ".join(r.reason for r in found.rejected if abs(r.frequency_hz / frequency - 1) < 0.01)

    assert "machine tone" in reasons_near(tone_hz)
    assert "outside the band" in reasons_near(13.5)


def test_a_record_too_short_for_the_band_says_so():
    assert "needs 60 s" in identify_modes(ambient(THREE_HZ, 0.015, SHAPES, seconds=30), 25.0).reason


@pytest.mark.parametrize(("damping", "noise"), [(0.015, 0.5), (0.005, 3.0)])
def test_stated_deviations_agree_with_the_scatter(damping, noise):
    true = [1.63, 2.27, 5.3]
    runs = [identify_modes(ambient(true, damping, SHAPES, noise=noise, seed=seed), 25.0).modes for seed in range(40)]
    for frequency in true:
        found = [mode for modes in runs for mode in modes if abs(mode.frequency_hz / frequency - 1) < 0.05]
        scatter = np.sqrt(np.mean([(mode.frequency_hz - frequency) ** 2 for mode in found]))
        assert 38 <= len(found) <= 40  # with the higher noise, the weakest mode is at the limit of detection
        assert 1 / 1.5 < scatter / np.mean([mode.frequency_std_hz for mode in found]) < 1.5


def test_palisaden_three_modes_in_each_window(field):
    for window in np.load(field / "palisaden" / "palisaden.npy").reshape(3, -1, 6):
        found = identify_modes({str(n): values for n, values in enumerate(window.T)}, 100.0)
        assert frequencies(found)[:3] == pytest.approx([1.882, 2.421, 2.689], rel=0.003)


@pytest.mark.parametrize("added", ["parallel", "noise"])
def test_one_more_sensor_loses_no_mode(added):
    for seed in range(12):
        shapes = [[1, added == "parallel"], [0.6, 0.6 * (added == "parallel")]]
        record = ambient([1.28, 1.45], 0.015, np.array(shapes, dtype=float), 40.0, 400, noise=1.0, seed=seed)
        both = frequencies(identify_modes(record, 40.0, 0.5, 7))
        for alone in frequencies(identify_modes({"a1": record["a1"]}, 40.0, 0.5, 7)):
            assert any(abs(one / alone - 1) < 0.015 for one in both), seed
