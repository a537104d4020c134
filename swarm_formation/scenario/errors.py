"""The error for anything that a user wrote."""


class InputError(ValueError):
    """Bad input. The message says which value, what is wrong with it and what would work."""
