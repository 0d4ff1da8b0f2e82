"""MTBF against the interval of renewal, for every group that wears out."""

import numpy as np
import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance.policy_tables import POLICY_CURVES
from pipeline.life.laws import make_law
from pipeline.maintenance.policy import renewal_curve

_FAILURE_CHANCES = np.array([0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99])


def run(context: Context) -> Results:
    for (name,), rows in context.query("policies/wearing_laws").group_by("law", maintain_order=True):
        groups = rows.pivot("parameter", index="group_id", values="estimate")
        group_ids = groups.drop_in_place("group_id").to_numpy()
        law = make_law(name, **{column.name: column.to_numpy() for column in groups})
        intervals, mtbfs = renewal_curve(law, _FAILURE_CHANCES)
        curves = {
            "group_id": np.repeat(group_ids, len(_FAILURE_CHANCES)),
            "law": name,
            "failure_chance": np.tile(_FAILURE_CHANCES, len(group_ids)),
            "interval": intervals.T.ravel(),
            "mtbf": mtbfs.T.ravel(),
            "mtbf_ratio": (mtbfs / law.mean()).T.ravel(),
        }
        yield POLICY_CURVES, pl.DataFrame(curves)


ANALYSIS = Analysis(run, tables=(POLICY_CURVES,), needs=("mart.fits", "mart.fit_parameters"))
