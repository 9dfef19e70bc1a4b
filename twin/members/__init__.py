"""Towers, walls, piers and domes as masonry without tension: their mechanisms, and their annual β."""
