"""Nonlinear analyses of the twin and its regions in three dimensions."""
