"""Nonlinear statics of masonry in three dimensions, on the mesh of the twin."""
