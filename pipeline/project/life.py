"""Settings of the fits."""

from pydantic import Field

from pipeline.schema.base import Settings

# The audit and the factor tests leave out groups with fewer failures.
LIFELINES_FROM_FAILURES = 20


class LifeOptions(Settings):
    """The table `[life]`. None of it changes a fit. A count of zero switches that work off."""

    audit_groups: int = Field(default=2, ge=0)
    factor_tests: int = Field(default=4, ge=0)
    factors: tuple[str, ...] | None = None
    curve_points: int | None = Field(default=None, ge=10, le=1000)
    curves_for_all_laws: bool | None = None


class LifeSettings(Settings):
    """The project file's keys for life data."""

    life: LifeOptions = LifeOptions()
