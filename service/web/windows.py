"""Any past window of vibration, worked out again from its waveforms."""

import threading
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from dashboards import figures
from dashboards.figures import Figure
from ingest.store.embedded import Store
from service.monitoring.identifying import identify_window, window_task
from service.results.modes import MODES, Window
from service.site.schema import Site
from twin.monitoring.thinning import extremes

_MOST_CHANNELS = 40
_one_at_a_time = threading.Lock()  # a window takes some hundred megabytes


class ShownWindow(NamedTuple):
    stored: Window | None
    figures: dict[str, Figure]  # none once its waveforms are gone


def show_window(site: Site, store: Store, start_us: int) -> ShownWindow:
    stored, drawn = MODES.at(store, start_us), {}
    with _one_at_a_time:
        record, rate, band = window_task(site, store, start_us) if site.accelerometers else ({}, 1.0, (0.0, 0.0))
        measured = {name: own - np.nanmean(own) for name, own in record.items() if np.isfinite(own).sum() > 64}
        if measured and (chart := identify_window(record, rate, band).chart):
            drawn["stabilisation"] = figures.stabilisation(chart)
    waves, spectra = {}, {}
    for name, values in list(measured.items())[:_MOST_CHANNELS]:
        seconds, bridged = np.arange(len(values)) / rate, np.nan_to_num(values)
        waves[name] = seconds[kept := extremes(seconds, bridged, 400)].round(2), values[kept]
        hertz, density = scipy.signal.welch(bridged, rate, nperseg=min(len(values), round(40 * rate)))
        shown = (hertz > 0) & (hertz <= 1.25 * band[1])
        spectra[name] = hertz[shown].round(3), (10 * np.log10(density[shown] + 1e-30)).round(1)
    drawn |= {"waveforms": figures.waveforms(waves), "spectra": figures.channel_spectra(spectra)} if waves else {}
    return ShownWindow(stored.data if stored else None, drawn)
