"""Masonry as a material: its laws, and its properties from site tests."""
