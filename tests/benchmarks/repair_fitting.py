"""Batched Kijima fits against surpyval's GeneralizedRenewal, on simulated groups of 15 assets watched for three years.

`python -m tests.benchmarks.repair_fitting [GROUPS]`. Our time includes the confidence intervals. surpyval fits a sample
of the groups one by one, and its answers are compared with ours. Times are CPU seconds.
"""

import sys
import time
import warnings

import numpy as np

from pipeline.life.models.histories import Histories
from pipeline.life.models.repair import fit_repair_model
from tests.benchmarks.conclusions.harness import YEAR
from tests.benchmarks.conclusions.repairs import ASSETS, failure_times

SAMPLE, UNTIL = 5, 3 * YEAR


def simulated(rng, n_groups, kijima, q=0.5):
    """The asset, the time and whether it is a failure, for each failure and each end of observation."""
    n = n_groups * ASSETS
    asset, hours = failure_times(rng, n, UNTIL, q, kijima)
    asset, hours = np.append(asset, np.arange(n)), np.append(hours, np.full(n, UNTIL))
    order = np.lexsort((hours, asset))
    return asset[order], hours[order], hours[order] < UNTIL


def histories_of(asset, hours, failed):
    is_first, zeros = np.diff(asset, prepend=-1) > 0, np.zeros(len(asset))
    age = np.where(is_first, hours, np.diff(hours, prepend=0))
    return Histories(zeros, age, failed, ~is_first, zeros, zeros == 0, is_first, np.bincount(asset // ASSETS))


def by_railrel(events, kijima):
    """The repair factor, the shape and the scale, by group."""
    fit = fit_repair_model(histories_of(*events), f"kijima_{kijima}", has_frailty=False).fit
    return np.column_stack([fit.figures["repair_factor"], fit.law.shape, fit.law.scale])


def by_surpyval(events, kijima, group):
    from surpyval.recurrent import GeneralizedRenewal

    asset, hours, failed = (column[events[0] // ASSETS == group] for column in events)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = GeneralizedRenewal.fit(hours, asset, (~failed).astype(int), kijima="i" * kijima)
    return model.q, *model.model.params[::-1]


def main(n_groups=1000):
    for kijima in (1, 2):
        events = simulated(np.random.default_rng(kijima), n_groups, kijima)
        by_surpyval(events, kijima, 0)  # its import and first call are not timed
        started = time.process_time()
        ours = by_railrel(events, kijima)
        between = time.process_time()
        theirs = np.array([by_surpyval(events, kijima, group) for group in range(SAMPLE)])
        own, peer = between - started, (time.process_time() - between) * n_groups / SAMPLE
        gap = np.abs(ours[:SAMPLE] / theirs - 1)[theirs[:, 0] <= 1].max()
        print(
            f"Kijima {'I' * kijima}: {np.isfinite(ours).all(axis=1).sum():,} of {n_groups:,} groups fitted in "
            f"{own:.2f} s; surpyval would take {peer:.0f} s, {peer / own:.0f} times as long. "
            f"Largest relative gap in q, shape or scale: {gap:.1e}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
