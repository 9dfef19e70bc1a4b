"""Messages and files in, measurements stored. Nothing here is a public Python interface."""

__all__: list[str] = []
