"""MTBF against the replacement interval, for every group that wears out."""

import numpy as np
import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.life.models.model_fit import FAMILIES
from pipeline.maintenance.policy import renewal_curve
from pipeline.warehouse.tables import GROUP, Table, fields, number

_PROBABILITIES = np.array([0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99])

POLICY_CURVES = Table(
    "mart.policy_curves",
    "The effect of age replacement at one interval on a group that wears out, under its concluded distribution.",
    grain=("group_id", "failure_chance"),
    columns=(
        *GROUP,
        *fields("law"),
        number("interval", "The time or use between replacements."),
        number("failure_chance", "The probability that a new unit fails within the interval."),
        number("mtbf", "Mean time between failures with these replacements."),
        number("mtbf_ratio", "mtbf over the mean life; above 1 the replacements make failures rarer."),
    ),
    checks=("mtbf > 0",),
    sums=(),
)


def run(context: Context) -> Results:
    for (name,), rows in context.query("policies/wear_out_fits").group_by("law", maintain_order=True):
        groups = rows.pivot("parameter", index="group_id", values="estimate")
        group_ids = groups.drop_in_place("group_id").to_numpy()
        law = FAMILIES[name](**{column.name: column.to_numpy() for column in groups})
        intervals, mtbfs = renewal_curve(law, _PROBABILITIES)
        curves = {
            "group_id": np.repeat(group_ids, len(_PROBABILITIES)),
            "law": name,
            "failure_chance": np.tile(_PROBABILITIES, len(group_ids)),
            "interval": intervals.T.ravel(),
            "mtbf": mtbfs.T.ravel(),
            "mtbf_ratio": (mtbfs / law.mean()).T.ravel(),
        }
        yield POLICY_CURVES, pl.DataFrame(curves)


ANALYSIS = Analysis(run, tables=(POLICY_CURVES,), needs=("mart.group_reliability", "mart.reliability_parameters"))
