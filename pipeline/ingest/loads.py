"""The result of parsing one file for one source."""

from dataclasses import dataclass, field
from typing import Literal

from pipeline.ingest.decisions import Decision
from pipeline.notices import Message, MessageError


@dataclass(frozen=True)
class Load:
    """rows_read = rows_loaded + rows_filtered + rows_duplicate + rows_rejected.

    `extra_columns` are those of `rows_file` beyond the kind's schema. `unmatched` has the setting, the column and the
    value of each filter value that no row has.
    """

    source: int | None
    kind: str | None
    status: Literal["loaded", "refused"]
    reason: Message | None = None
    rows_read: int = 0
    rows_loaded: int = 0
    rows_filtered: int = 0
    rows_duplicate: int = 0
    rows_rejected: int = 0
    unit: str | None = None
    replaces_period: bool = False
    has_restoration: bool = False
    rows_file: str | None = None
    rejected_file: str | None = None
    filtered_file: str | None = None
    ignored_file: str | None = None
    extra_columns: list[str] = field(default_factory=list)
    unmatched: list[list[str]] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    notices: list[Message] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    is_unrecognised: bool = False
    staging_settings: dict[str, str | bool] = field(default_factory=dict)


class Refusal(MessageError):
    """The file cannot be read without guessing. The message names the cause and the remedy."""


class Unrecognised(Refusal):
    """The file opens, but its kind or columns are in doubt. The assets of other files may settle them."""
