"""The tables of the effects of register factors."""

from pipeline.analyses.life.fit_tables import bounded
from pipeline.warehouse.tables import GROUP, Table, fields, flag, integer, number, text

_PAIR = (*GROUP, text("factor", "A column of the register: one of its own, or site or division."))
_COUNTS = (
    integer("n_lives", "The lives modelled: those of a fixed sample of assets where there are over 20,000."),
    integer("n_failures", "Those that ended in a failure."),
)

FACTOR_TESTS = Table(
    "mart.factor_tests",
    "Whether a factor changes the lives of a group that has 20 failures or more.",
    grain=("group_id", "factor"),
    columns=(
        *_PAIR,
        text("verdict", "differs; may_differ, if only before adjustment; no_evidence; inconclusive; or not_tested."),
        number("rates_p", "The p-value of equal plain failure rates. It ignores age, and only ranks the pairs."),
        *_COUNTS,
        number("cox_p", "The Cox model's likelihood-ratio p-value, allowing for dispersion."),
        number("adjusted_p", "cox_p times the rows of this table (Bonferroni); below 0.05 the verdict is differs."),
        number("logrank_p", "The log-rank test's p-value, on the lives watched from their start."),
        number("proportional_hazards_p", "Below 0.05 the effect differs between young and old lives."),
        number("dispersion", "How many times more the assets vary than the model allows; at least 1."),
        *fields("reason"),
    ),
    checks=("adjusted_p between 0 and 1",),
)
FACTOR_EFFECTS = Table(
    "mart.factor_effects",
    "A value of a factor in a Cox model of mart.factor_tests.",
    grain=("group_id", "factor", "value"),
    columns=(
        *_PAIR,
        text("value", "The factor's value."),
        flag("is_baseline", "Whether this is the value with the most failures, which the others are compared with."),
        *_COUNTS,
        *bounded("hazard_ratio", "The hazard over the baseline's at the same age: 2 means twice as prone to fail."),
        *fields("reason"),
    ),
    checks=("hazard_ratio > 0",),
)
