"""`[life]`: options of the life data analysis."""

from pydantic import Field

from pipeline.schema.base import Settings

# The audit and the factor tests leave out groups with fewer failures.
LIFELINES_FROM_FAILURES = 20


class LifeOptions(Settings):
    """None of these changes a fit."""

    audit_groups: int = Field(default=2, ge=0, description="Groups cross-checked with lifelines; 0 for none.")
    factor_tests: int = Field(default=4, ge=0, description="The most Cox models in a run; 0 for none.")
    factors: tuple[str, ...] | None = Field(default=None, description="The factors to test. Unset: all.")
    curve_points: int | None = Field(
        default=None,
        ge=10,
        le=1000,
        description="Rows in a curve. Unset: 200 (60 in `life_curves`), falling to 20 with many groups.",
    )
    curves_for_all_laws: bool | None = Field(
        default=None, description="Curves for every distribution, not only the best. Unset: true up to 100 groups."
    )
