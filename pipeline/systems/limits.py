"""The size limits of a system, and the errors that refuse one."""

from pipeline.notices import MessageError

MOST_BLOCKS = 10_000
MOST_LEVELS = 100
MOST_REFERENCES = 200_000
MOST_GATES = 50_000
MOST_DIAGRAM_NODES = 250_000
MOST_CONVOLUTIONS = 250
MOST_WARM_UNITS = 20
# A reserved name: the row of mart.sensitivity in which every block is raised.
ALL_BLOCKS = "all blocks"


class StructureError(ValueError):
    """A structure's text is invalid. The project file is refused, and the message gives the remedy."""


class ModelError(MessageError):
    """One system cannot be computed. The message becomes its `reason`, and the run goes on."""


class TooLarge(ModelError):
    """A computation would pass one of the limits on work."""
