"""The two ways to fail that a user can act on. Each message names the cause and the cure."""


class InputError(ValueError):
    """A parameter or file is wrong. Commands exit with status 2."""


class Fault(RuntimeError):
    """A radio, disk or socket failed while running. Commands exit with status 1."""
