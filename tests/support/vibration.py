"""Ambient vibration of known modes, from exactly discretised oscillators."""

import numpy as np
from scipy import signal

BASILICA_HZ = [1.63, 2.0, 2.27, 2.9, 3.6, 4.4, 5.3, 6.7, 8.1, 9.6]


def ambient(frequencies, damping, shapes, rate=25.0, seconds=1800, noise=0.3, seed=0):
    """Channels by name. Each mode has unit RMS; `noise` is the RMS of each channel's white noise."""
    rng = np.random.default_rng(seed)
    shapes = np.atleast_2d(shapes)
    count, lead = int(rate * seconds), int(rate * 300)
    record = noise * rng.standard_normal((shapes.shape[1], count))
    dampings = np.broadcast_to(damping, len(frequencies))
    for frequency, zeta, shape in zip(frequencies, dampings, shapes, strict=True):
        pole = np.exp(2 * np.pi * frequency * (-zeta + 1j * np.sqrt(1 - zeta**2)) / rate)
        motion = signal.lfilter([1, -1], np.poly([pole, pole.conjugate()]), rng.standard_normal(count + lead))
        record += np.outer(shape, motion[lead:] / motion.std())
    return {f"a{row + 1}": values for row, values in enumerate(record)}


def random_shapes(modes, channels, seed=0):
    return np.random.default_rng(seed).standard_normal((modes, channels))
