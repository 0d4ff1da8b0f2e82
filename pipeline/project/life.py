"""`[life]`: options of the life data analysis."""

from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from pipeline.schema.base import Settings
from pipeline.schema.names import nearest

# lifelines is slow to import, so it neither audits nor tests the factors of groups with fewer failures.
LIFELINES_FROM_FAILURES = 20


def _check_law(name: str) -> str:
    from pipeline.life.laws import LAWS

    if name not in LAWS:
        raise ValueError(f'There is no law "{name}". {nearest(name, LAWS)}')
    return name


LawName = Annotated[str, AfterValidator(_check_law)]
Model = Literal[
    "frailty", "kijima_1", "kijima_2", "steady_state", "new_at_start", "constant_rate", "mixture", "kaplan_meier"
]


class LifeOptions(Settings):
    law: LawName | None = Field(default=None, description="The distribution to use and show. Unset: the best fit.")
    models: tuple[Model, ...] = Field(
        default=get_args(Model), description="The models that may be concluded, beside `renewal`."
    )
    repair_model_failures: int | None = Field(
        default=None,
        ge=100,
        description="The size from which a group's repair and frailty models are fitted to a sample of its assets. "
        "Unset: 500,000 failures over the number of groups, and at least 500.",
    )
    audit_groups: int = Field(default=50, ge=0, description="The most groups refitted by the audit; 0 for none.")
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
