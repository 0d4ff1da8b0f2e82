"""What the page and the workbook both say of a row of the plan."""

from collections.abc import Callable
from datetime import date
from typing import Any

import polars as pl

_SHORT_LOG_DAYS = 730


def name_of(say: Callable[[str], str]) -> pl.Expr:
    """The row's name, with the marts' own English labels put into the language."""
    has_no_division = (pl.col("scope") == "division") & pl.col("division").is_null()
    return (
        pl.when(scope="whole")
        .then(pl.lit(say("planning.scope.whole")))
        .when(has_no_division)
        .then(pl.lit(say("planning.place.no_division")))
        .otherwise("label")
        .alias("name")
    )


def is_circular(whole: dict[str, Any], observed_from: date | None, as_of: date | None) -> bool:
    """A proposal made from a short log is compared with the very failures that it came from."""
    is_short = observed_from is not None and as_of is not None and (as_of - observed_from).days + 1 < _SHORT_LOG_DAYS
    return is_short and whole["plan_source"] == "proposal"
