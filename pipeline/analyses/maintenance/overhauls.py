"""`restored_age = "estimate"`: the restored age estimated from a group's logged overhauls."""

from typing import Any

import numpy as np

from pipeline.analyses.fitted_laws import BlockLaw
from pipeline.analyses.framework import Context
from pipeline.life.comparison import aicc
from pipeline.life.laws import LAWS, Law
from pipeline.maintenance.restored_age import (
    RepairedLives,
    RestoredAgeFit,
    constant_hazard_likelihood,
    estimate_restored_age,
)
from pipeline.notices import Message, MessageError
from pipeline.project.maintenance import Policy

_FEW_FAILURES = 5


def restored_age_from_log(
    context: Context, stated: Policy, life: BlockLaw
) -> tuple[Law, dict[str, Any], list[Message]]:
    """The distribution to use, columns of `mart.repair_policies`, and caveats. Raises MessageError if there is none."""
    if life.reason and life.group is None:
        raise MessageError(life.reason)
    group = life.group or _overhauled_group(context, stated)
    label = group["group_label"]
    if life.unit not in (None, group["unit"]):
        raise MessageError(Message("overhaul_unit_differs", stated=life.unit, group=label, unit=group["unit"]))
    columns = context.query("policies/lives", group_id=group["group_id"])
    lives = RepairedLives(**{name: columns[name].to_numpy() for name in columns.columns})
    if not lives.follows_overhaul.any():
        raise MessageError(Message("overhaul_none_in_group", group=label))
    if stated.life.law == "exponential":
        raise MessageError(Message("overhaul_exponential"))

    if stated.life.kind == "stated":
        fit = estimate_restored_age(stated.life.stated_law(), lives)
    else:
        fit = estimate_restored_age(stated.life.law, lives) if stated.life.law else _best_fit(lives)
    if fit is None:
        raise MessageError(Message("overhaul_no_maximum", group=label))

    reasons = []
    if np.isinf(fit.upper):
        reasons.append(Message("overhaul_unbounded"))
    if np.sum(lives.failed & lives.follows_overhaul) < _FEW_FAILURES:
        reasons.append(Message("overhaul_few_failures", n=_FEW_FAILURES))
    estimate = {
        "group_id": group["group_id"],
        "unit": group["unit"],
        "restored_age": fit.restored_age,
        "restored_age_lower": fit.lower,
        "restored_age_upper": fit.upper,
        "n_overhauls": int(lives.follows_overhaul.sum()),
    }
    return fit.law, estimate, reasons


def _overhauled_group(context: Context, stated: Policy) -> dict[str, Any]:
    """The group for a stated distribution: the one that the policy names, or the only one that is overhauled."""
    if stated.overhauls:
        return context.find_group(**stated.overhauls.model_dump())
    groups = context.query("policies/overhauled_groups")
    if groups.is_empty():
        raise MessageError(Message("overhaul_none_logged"))
    if len(groups) > 1:
        raise MessageError(Message("overhaul_several_groups", groups=groups["group_label"].to_list()))
    return groups.row(0, named=True)


def _best_fit(lives: RepairedLives) -> RestoredAgeFit | None:
    """The distribution is chosen again by AICc, since mart.fits treats overhauls as renewals."""
    n_lives, n_failures = lives.count.sum(), lives.count @ lives.failed
    if n_failures < _FEW_FAILURES:
        raise MessageError(Message("overhaul_too_few_to_choose", n=_FEW_FAILURES))

    def score(fit: RestoredAgeFit) -> float:
        return float(aicc(fit.log_likelihood, len(fit.law.parameter_names) + 1, n_lives))

    fits = (estimate_restored_age(name, lives) for name in LAWS if name != "exponential")
    best = min(filter(None, fits), key=score, default=None)
    if best and aicc(constant_hazard_likelihood(lives), 1, n_lives) <= score(best):
        raise MessageError(Message("overhaul_no_ageing"))
    return best
