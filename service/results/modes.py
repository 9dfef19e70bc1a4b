"""The stored modes of each window, as identified and as tracked."""

from collections.abc import Sequence

from dashboards.charts import DatedStabilisationChart
from service.results.provenance import Provenance
from service.results.typed_store import NoteKind, ResultKind
from twin.documents import Document
from twin.modal.channels import ChannelFault
from twin.modal.identification import Rejection
from twin.modal.mode import Mode


class ModeFigures(Document):
    frequency_hz: float
    frequency_std_hz: float | None
    damping_ratio: float | None


class PackedMode(ModeFigures):
    shape: list[float | None]


class PackedModes(Document):
    """Modes whose shapes share one list of channels."""

    channels: list[str] = []
    modes: list[PackedMode] = []

    def unpacked(self) -> list[Mode]:
        def shape(values: list[float | None]) -> dict[str, float]:
            return {name: value for name, value in zip(self.channels, values, strict=True) if value is not None}

        return [Mode(m.frequency_hz, m.damping_ratio, m.frequency_std_hz, shape(m.shape)) for m in self.modes]


class WindowFindings(PackedModes):
    reason: str | None = None  # why there are no modes
    partial: bool = False  # too little of it is ambient vibration
    channel_findings: dict[str, str] | None = None  # None if no waveforms were analysed, as for imported modes
    channel_faults: dict[str, ChannelFault] = {}
    rejected: list[Rejection] = []


class Window(WindowFindings):
    end: int
    provenance: Provenance | None


class TrackedWindow(Document):
    end: int
    learned_from: str  # the fingerprint of the windows that gave the reference modes
    frequencies_hz: list[float | None]  # by reference mode


class WindowSpectrum(Document):
    band_hz: tuple[float, float]
    levels: str  # in base 64, a byte for each equal part of the band: its highest value, in dB below the window's


class ModeTracking(Document):
    """The reference modes, and how far the windows have been given to them."""

    learned_from: str
    references: PackedModes
    start: int
    cursor: int


MODES = ResultKind("modes", Window)  # at the start of its window
TRACKED = ResultKind("tracked", TrackedWindow)  # at the start of its window
SPECTRUM = ResultKind("spectrum", WindowSpectrum)  # at the start of its window
MODE_TRACKING = NoteKind("tracking", ModeTracking)
STABILISATION_CHART = NoteKind("chart:stabilisation", DatedStabilisationChart)


def pack_modes(modes: Sequence[Mode]) -> PackedModes:
    channels = list(dict.fromkeys(channel for mode in modes for channel in mode.shape))

    def rounded(value: float | None, places: int) -> float | None:
        return None if value is None else round(value, places)

    packed = [
        PackedMode(
            frequency_hz=round(mode.frequency_hz, 7),
            frequency_std_hz=rounded(mode.frequency_std_hz, 7),
            damping_ratio=rounded(mode.damping_ratio, 6),
            shape=[rounded(mode.shape.get(channel), 4) for channel in channels],
        )
        for mode in modes
    ]
    return PackedModes(channels=channels, modes=packed)
