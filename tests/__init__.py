import service  # noqa: F401  (for its limit on NumPy's threads, which must come first)
