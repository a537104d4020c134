"""The errors for anything that a user wrote."""


class InputError(ValueError):
    """Bad input. The message says which value, what is wrong with it and what would work.

    Attributes:
        key: The parameter at fault, such as "limits.margin_m", or the zone or event that holds it.
            None if the fault is not in a parameter.
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class DroneError(InputError):
    """Bad input about one drone, whose index lets a file's reader add the line."""

    def __init__(self, message: str, drone: int = 0, key: str | None = None) -> None:
        super().__init__(message, key)
        self.drone = drone
