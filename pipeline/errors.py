"""Faults that a user can mend. Each message names the place and the remedy, and is shown without a traceback."""


class RailrelError(Exception):
    """The run or command failed; the last publication stands."""

    exit_status = 1


class ProjectError(RailrelError):
    """The call or the project file is wrong."""

    exit_status = 2
