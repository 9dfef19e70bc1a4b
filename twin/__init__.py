"""The engineering: arrays in, typed results out, in SI units. Nothing here is a public Python interface."""

__all__: list[str] = []
