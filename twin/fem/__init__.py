"""Solid finite-element models whose stiffness is a sum over zones and spring groups."""
