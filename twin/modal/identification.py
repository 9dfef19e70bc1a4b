"""Operational modal analysis: the modes of one record of ambient vibration, with no picking by hand."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Self

import numpy as np

from twin.documents import Document
from twin.modal.channels import ChannelFault, check_channel
from twin.modal.clustering import Candidate, cluster, same_mode
from twin.modal.mode import Mode
from twin.modal.peak import Peak, fit_peak
from twin.modal.spectrum import Spectrum, spectrum_of, without_tones
from twin.modal.subspace import MAX_DAMPING, Poles, identify_poles

MIN_DAMPING = 0.001
_LEAST_CYCLES = 30  # of the lowest frequency in the band
_LEAST_SAMPLES = 1000
_LEAST_PROMINENCE = 1.5
_LEAST_EVIDENCE = 33.0  # in one channel, of a peak that the others show too
_DOUBTFUL_EVIDENCE, _USUAL_DAMPING, _CHANNELS_TRIED = 18.0, 0.02, 3


@dataclass(frozen=True)
class Rejection:
    frequency_hz: float
    reason: str


@dataclass(frozen=True, eq=False)
class Identification:
    modes: list[Mode]
    reason: str | None  # why there are none
    channel_findings: dict[str, str]
    rejected: list[Rejection] = field(default_factory=list)
    poles: Poles | None = None
    spectrum: Spectrum | None = None
    channel_faults: dict[str, ChannelFault] = field(default_factory=dict)


class IdentifiedModes(Document):
    """The modes of one record or window."""

    start: datetime | None  # None for a record without dates
    modes: list[Mode]
    reason: str | None  # why there are none
    channel_findings: dict[str, str]
    rejected: list[Rejection]

    @classmethod
    def found(cls, found: Identification, start: datetime | None) -> Self:
        return cls.model_validate(vars(found) | {"start": start})


def identify_modes(
    channels: Mapping[str, np.ndarray], sample_rate_hz: float, min_hz: float = 0.5, max_hz: float = 12.0
) -> Identification:
    """Identify from simultaneous channels of equal length, in which NaN marks a missing sample."""
    max_hz = min(max_hz, 0.49 * sample_rate_hz)
    count = min((len(values) for values in channels.values()), default=0)
    needed_s = max(_LEAST_CYCLES / min_hz, _LEAST_SAMPLES / min(sample_rate_hz, 2.5 * max_hz))
    if max_hz <= min_hz:
        return Identification([], f"{sample_rate_hz:g} samples a second cannot show {min_hz:g} Hz", {})
    if count < needed_s * sample_rate_hz:
        reason = f"the record lasts {count / sample_rate_hz:.0f} s, and this band needs {needed_s:.0f} s"
        return Identification([], reason, {})
    checked = {name: check_channel(np.asarray(values, dtype=float)) for name, values in channels.items()}
    findings = {name: channel.finding for name, channel in checked.items() if channel.finding}
    faults = {name: channel.fault for name, channel in checked.items() if channel.fault}
    usable = {name: channel.values for name, channel in checked.items() if channel.values is not None}
    if not usable:
        return Identification([], "no channel is usable", findings, channel_faults=faults)

    spectrum, tones = without_tones(spectrum_of(list(usable.values()), sample_rate_hz, min_hz, max_hz))
    poles, order_count = identify_poles(spectrum.record(min_hz), spectrum.sample_rate_hz, min_hz)
    accepted, rejected = _hold_to_spectrum(spectrum, cluster(poles, order_count))
    rejected += [Rejection(tone, "machine tone: its amplitude is steady") for tone in tones]

    measured = np.mean([checked[name].present for name in usable])
    modes = []
    for candidate, peak in sorted(accepted, key=lambda pair: pair[1].frequency_hz):
        if not min_hz <= peak.frequency_hz <= max_hz:
            rejected.append(Rejection(peak.frequency_hz, "outside the band"))
            continue
        shape = candidate.shape * spectrum.scales
        modes.append(
            Mode(
                peak.frequency_hz,
                peak.damping_ratio,
                float(peak.frequency_std_hz / np.sqrt(measured)),
                dict(zip(usable, (shape / shape[np.abs(shape).argmax()]).tolist(), strict=True)),
            )
        )
    rejected.sort(key=lambda rejection: rejection.frequency_hz)
    why_none = None if modes else "no resonance stands out of the noise in the band"
    return Identification(modes, why_none, findings, rejected, poles, spectrum, faults)


def _hold_to_spectrum(
    spectrum: Spectrum, candidates: list[Candidate]
) -> tuple[list[tuple[Candidate, Peak]], list[Rejection]]:
    """Test the least supported first, so that a spurious neighbour is gone before it can mask a true mode."""
    standing = list(candidates)
    peaks: dict[Candidate, Peak] = {}
    rejected = []
    for candidate in reversed(candidates):
        standing.remove(candidate)
        peak, objection = _best_peak(spectrum, candidate, standing)
        if peak and not objection:
            fitted = replace(candidate, frequency_hz=peak.frequency_hz, damping_ratio=peak.damping_ratio)
            if not any(same_mode(fitted, other) for other in standing):
                standing.append(fitted)
                peaks[fitted] = peak
                continue
        rejected.append(Rejection(candidate.frequency_hz, objection or "a second pole of a neighbouring mode"))
    return list(peaks.items()), rejected


def _best_peak(spectrum: Spectrum, candidate: Candidate, others: list[Candidate]) -> tuple[Peak | None, str | None]:
    """A doubtful peak is tried again in a wider band, and in each of its strongest channels alone.

    More channels need more evidence, so without that one more sensor could lose a mode that the others show.
    """
    peak = fit_peak(spectrum, candidate, others)
    objection = _objection(peak, len(candidate.shape))
    if not (objection and peak and peak.evidence > _DOUBTFUL_EVIDENCE):
        return peak, objection
    wider = replace(candidate, damping_ratio=min(MAX_DAMPING, max(2 * candidate.damping_ratio, _USUAL_DAMPING)))
    for channel in [None, *np.argsort(-np.abs(candidate.shape))[:_CHANNELS_TRIED].tolist()]:
        again = fit_peak(spectrum, wider, others, channel)
        same = again and abs(np.log(again.frequency_hz / candidate.frequency_hz)) < wider.damping_ratio / 2
        if same and not _objection(again, len(candidate.shape) if channel is None else 0):
            return again, None
    return peak, objection


def _objection(peak: Peak | None, channels: int) -> str | None:
    # In noise the evidence is about χ² with a degree of freedom for each channel, as the shape was fitted too.
    least_evidence = max(_LEAST_EVIDENCE, 30 + channels + 7 * np.sqrt(2 * channels))
    if peak is None or peak.evidence < least_evidence or peak.prominence < _LEAST_PROMINENCE:
        return "noise: no peak in the spectrum"
    if peak.damping_ratio < MIN_DAMPING:
        return f"machine tone: damping under {MIN_DAMPING:.1%}"
    if peak.damping_ratio > MAX_DAMPING:
        return f"damping over {MAX_DAMPING:.0%}"
    return None
