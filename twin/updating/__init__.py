"""Bayesian updating of stiffnesses and springs from measured modes."""
