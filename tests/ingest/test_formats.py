import csv
import shutil

import h5py
import nptdms
import numpy as np
import pandas as pd
import pymseed
import pytest
import pyuff
from scipy.io import savemat

from ingest import times
from ingest.errors import InputError
from ingest.files.formats import read_pieces
from ingest.files.reading import ReadJob, ReadOptions
from ingest.files.sampling import as_blocks, typical_rate


def read(path, **options):
    job, values = ReadJob(path, ReadOptions(**options)), {}
    pieces = list(read_pieces(job))
    for piece in pieces:
        values[piece.name] = np.r_[values.get(piece.name, []), piece.values]
    return job, pieces[0], values


@pytest.fixture
def logger_file(field, tmp_path):
    """Under a name that says nothing, as the format is told by content."""
    return lambda name: shutil.copy(field / "logger_files" / name, tmp_path / "record.bin")


@pytest.mark.parametrize(
    ("name", "shape", "rate", "unit", "start"),
    [
        ("good_tdms_1.tdms", (8, 18_000), 30, "g", "2020-04-09T22:00:00Z"),
        ("raw1.tdms", (7, 2_000), 50_000, "Volts", "2016-12-15T22:35:21Z"),
    ],
)
def test_tdms(logger_file, name, shape, rate, unit, start):
    path = logger_file(name)
    job, first, values = read(path)
    assert (np.shape(list(values.values())), first.rate_hz, first.unit) == (shape, rate, unit)
    assert (times.iso(first.times_us[0]), job.notes) == (start, [])
    for channel in nptdms.TdmsFile.read(path).groups()[0].channels():
        np.testing.assert_array_equal(values[channel.name], channel[:])


@pytest.mark.parametrize("cut", [1, 403, 1000, 1610, 1690])
def test_a_tdms_file_that_is_cut_off_gives_what_it_holds(tmp_path, cut):
    path, numbers = tmp_path / "cut.tdms", np.arange(1.0, 301.0)
    with nptdms.TdmsWriter(path) as writer:
        for part in numbers.reshape(3, 100):
            writer.write_segment([nptdms.ChannelObject("g", name, part, {"wf_increment": 0.01}) for name in "ab"])
    path.write_bytes(path.read_bytes()[:-cut])
    job, _, values = read(path)
    for got in values.values():
        assert len(got) >= 200 and got.tolist() == numbers[: len(got)].tolist()
    assert len(values["b"]) < 300
    assert "cut off" in job.notes[0]


def test_miniseed_gaps_stay_gaps(logger_file):
    path = logger_file("gaps.mseed")
    (piece,) = read_pieces(ReadJob(path))
    blocks = as_blocks("a1", piece.times_us, piece.values, piece.rate_hz)
    traces = pymseed.MS3TraceList.from_file(str(path), unpack_data=True)
    segments = list(traces[0])
    assert len(blocks) == len(segments) == 4
    for block, segment in zip(blocks, segments, strict=True):
        assert (block.start_us * 1000, block.rate_hz) == (segment.starttime, 200)
        np.testing.assert_array_equal(block.values, segment.np_datasamples)


def test_miniseed_cut_off(logger_file):
    path = logger_file("gaps.mseed")
    whole = read(path)[1].values
    path.write_bytes(path.read_bytes()[:30_000])
    job, first, _ = read(path)
    assert len(first.values) > 20_000 and (first.values == whole[: len(first.values)]).all()
    assert "cut off" in job.notes[0]


@pytest.mark.parametrize(
    ("name", "count", "unit"),
    [("Sample_UFF58b_bin.uff", 79_292, "Pa"), ("time-history-not-all-columns-filled.uff", 13, "m/s²")],
)
def test_uff(logger_file, name, count, unit):
    path = logger_file(name)
    job, piece, _ = read(path)
    record = pyuff.UFF(str(path)).read_sets()
    assert (len(piece.values), piece.unit, job.notes) == (count, unit, [])
    np.testing.assert_array_equal(piece.values, record["data"])
    assert (piece.times_us - piece.times_us[0]) / 1e6 == pytest.approx(record["x"], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "channels"),
    [("TOA5_TOB3_long19_2026_02_19_0946.dat", 16), ("TestLogger_Daily_1.dat", 4), ("TestLogger_Hourly_1.dat", 5)],
)
def test_a_campbell_toa5_file_is_read_with_its_units_and_missing_values(logger_file, name, channels):
    path = logger_file(name)
    job, first, values = read(path)
    _, names, _, _, *rows = csv.reader(path.read_text().splitlines())
    assert (job.format, len(values), job.set_aside) == ("TOA5", channels, [])
    assert first.times_us.tolist() == [pd.Timestamp(row[0]).value // 1000 for row in rows]
    for heading, got in values.items():
        np.testing.assert_array_equal(got, [float(row[names.index(heading)]) for row in rows])


def test_dam_workbook(field):
    path = field / "dam_crack" / "ThemeA_data_fmt03.xlsx"
    _, first, values = read(path)
    expected = pd.read_excel(path, index_col="Date")
    assert first.times_us.tolist() == expected.index.as_unit("us").asi8.tolist()
    np.testing.assert_array_equal(list(values.values()), expected.to_numpy().T)
    assert np.nanstd(values["C4_C5"]) == pytest.approx(1.59, abs=0.02)


@pytest.mark.parametrize("turned", [False, True])
def test_npy_and_mat_whichever_way_they_lie(tmp_path, turned):
    record = np.random.default_rng(0).standard_normal((250_000, 2))
    array = record.T if turned else record
    np.save(tmp_path / "a.npy", array)
    savemat(tmp_path / "a.mat", {"acc": array, "Fs": 50.0, "about": "tower"})
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file["acc"], file["dt"] = array, [[0.02]]
    with open(tmp_path / "b.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    for name, rate in (("a.npy", None), ("a.mat", 50), ("b.mat", 50)):
        _, first, values = read(tmp_path / name)
        assert (first.rate_hz, first.dated) == (rate, False)
        np.testing.assert_array_equal(list(values.values()), record.T)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (bytes(range(256)) * 9, "not a format that Telltale reads"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx"),
        (b"\x93NUMPY\x01\x00", "cannot be read as npy"),
        (b"PK\x03\x04junk", "cannot be read as an archive or a workbook"),
        (b"1," * 600_000, "longer than"),
    ],
    ids=range(6),
)
def test_what_is_no_record_is_refused_by_name(tmp_path, content, message):
    (tmp_path / "odd").write_bytes(content)
    with pytest.raises(InputError, match=f"odd.*{message}"):
        read(tmp_path / "odd")


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{"a": 1}]))
    with pytest.raises(InputError, match="cannot be read as npy"):
        read(tmp_path / "objects.npy")


def test_stamps_rounded_to_milliseconds_make_one_block_at_the_true_rate():
    stamps = (np.rint(np.arange(50_000) * 1000 / 256) * 1000).astype(np.int64)
    assert typical_rate(stamps) == 256
    assert [len(block.values) for block in as_blocks("a1", stamps, np.ones(50_000), 256.0)] == [50_000]
