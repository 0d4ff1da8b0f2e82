"""Settings that say how the job runs, and change no figure."""

import re
from typing import Literal

from pydantic import Field, field_validator

from pipeline.schema.base import Settings


class OperationSettings(Settings):
    """The project file's keys for the operator."""

    memory_limit: str = "2GB"
    lock_wait_seconds: float = Field(default=60, ge=0)
    custom_sql_seconds: float = Field(default=300, gt=0)
    csv_separator: Literal[",", ";"] = ","
    notify: str | None = None

    @field_validator("memory_limit")
    @classmethod
    def _is_a_size(cls, size: str) -> str:
        if not re.fullmatch(r"\d+(\.\d+)? ?[MGT]i?B", size, flags=re.IGNORECASE):
            raise ValueError(f'"{size}" is not a size. Write it like "800MB" or "4GB".')
        return size

    @field_validator("notify")
    @classmethod
    def _is_a_block(cls, block: str | None) -> str | None:
        if block is not None and not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", block):
            raise ValueError(f'"{block}" is not a Prefect block. Write TYPE/NAME, like "slack-webhook/depot".')
        return block
