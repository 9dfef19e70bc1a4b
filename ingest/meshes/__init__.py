"""Meshes and matrices from other programs."""
