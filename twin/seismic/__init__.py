"""Earthquakes: capacity, fragility and risk, strong motion, and the screening of churches."""
