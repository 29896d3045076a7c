"""The ways to fail that a user can act on. Each message names the cause and the cure."""


class InputError(ValueError):
    """A parameter or file is wrong. Commands exit with status 2."""


class ParameterError(InputError):
    """One parameter is out of range. Commands name the flag in its place."""

    def __init__(self, parameter: str, complaint: str) -> None:
        super().__init__(parameter, complaint)
        self.parameter, self.complaint = parameter, complaint

    def __str__(self) -> str:
        return f"{self.parameter} {self.complaint}"


class Fault(RuntimeError):
    """A radio, disk or socket failed while running. Commands exit with status 1."""


class Stalled(Fault):
    """A block waits on a reader that does not read, so its thread and the process cannot end."""
