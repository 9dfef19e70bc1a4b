"""The point of view of a drawing of a solid."""

import numpy as np


def view_frame(azimuth: float, elevation: float) -> np.ndarray:
    """Columns that point right, up and at the eye, which has gone round from -y towards +x, and up, in degrees."""
    turn, tip = np.radians([azimuth, elevation])
    right = np.array([np.cos(turn), np.sin(turn), 0])
    eye = np.array([np.sin(turn) * np.cos(tip), -np.cos(turn) * np.cos(tip), np.sin(tip)])
    return np.column_stack([right, np.cross(eye, right), eye])
