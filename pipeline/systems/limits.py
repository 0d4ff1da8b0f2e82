"""The stated limits on a structure, and the two ways in which one is refused."""

MOST_BLOCKS = 10_000
MOST_LEVELS = 100
MOST_MENTIONS = 200_000
MOST_DIAGRAM_NODES = 250_000
MOST_CONVOLUTIONS = 250
# No block may have this name, which stands for every block at once.
ALL_BLOCKS = "all blocks"


class StructureError(ValueError):
    """The model cannot mean anything as it stands. The message gives the remedy."""


class TooLarge(Exception):
    """A figure would cost more than its budget. The message names the limit."""
