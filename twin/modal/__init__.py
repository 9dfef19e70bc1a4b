"""Operational modal analysis: modes from ambient vibration."""
