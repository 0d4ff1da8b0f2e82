"""The `[plan_counts]` table: which failures a plan counts."""

from typing import Self

from pydantic import Field, model_validator

from pipeline.schema.base import Settings


class PlanCounts(Settings):
    categories: tuple[str, ...] | None = Field(
        default=None, min_length=1, description='Only these values of `category`; `""` is none given. Unset: all.'
    )
    own_only: bool = Field(default=False, description="Only the division's own failures, by `responsible`.")
    own_units: tuple[str, ...] | dict[str, tuple[str, ...]] | None = Field(
        default=None,
        description="The values of `responsible` that are own: everywhere, or by division or site. "
        "Unset: the name of the failure's division or site.",
    )
    unassigned_is_own: bool = Field(default=True, description="Whether a failure with an empty `responsible` is own.")

    @model_validator(mode="after")
    def _check_own(self) -> Self:
        if not self.own_only and (self.own_units is not None or not self.unassigned_is_own):
            raise ValueError("own_units and unassigned_is_own apply only with own_only = true. Add it, or remove them.")
        return self

    def encode(self) -> str | None:
        """As a plan keeps it: JSON, or None where every failure counts."""
        return self.model_dump_json(exclude_none=True) if self.categories or self.own_only else None

    @classmethod
    def decode(cls, encoded: str | None) -> Self:
        return cls.model_validate_json(encoded or "{}")
