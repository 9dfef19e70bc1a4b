"""Nonlinear analysis of masonry in plane stress."""
