"""Alarms: what is wrong now, and the stored record of it."""
