"""The errors for anything that a user wrote."""


class InputError(ValueError):
    """Bad input. The message says which value, what is wrong with it and what would work."""


class DroneError(InputError):
    """Bad input about one drone, whose index lets a file's reader add the line."""

    def __init__(self, message: str, drone: int = 0) -> None:
        super().__init__(message)
        self.drone = drone
