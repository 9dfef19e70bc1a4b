"""Simulated sensors on St Peter's, for the demo."""
