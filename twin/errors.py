"""The error for inputs that no analysis can use."""


class ModelError(ValueError):
    """The inputs describe something that cannot be analysed. The message is for the user."""
