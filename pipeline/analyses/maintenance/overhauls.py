"""`restored_age = "estimate"`: the depth of repair that a group's overhauls show."""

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
from pipeline.project.maintenance import Policy

_FEW_FAILURES = 5
_STATE_IT = "State restored_age as a number instead."
_NO_AGEING = f"The lives show no ageing, so no depth of repair can be told from them. {_STATE_IT}"


class NoEstimate(Exception):
    """Says why, and the remedy."""


def estimated_depth(context: Context, stated: Policy, life: BlockLaw) -> tuple[Law, dict[str, Any], list[str]]:
    """The law to use, columns of `mart.repair_policies`, and what to take care of."""
    if life.law is None and life.group is None:
        raise NoEstimate(life.reason)
    group = life.group or _overhauled_group(context, stated)
    label = group["group_label"]
    if life.unit not in (None, group["unit"]):
        raise NoEstimate(f"The law is in {life.unit}, but {label} ages in {group['unit']}. State the law in that unit.")
    columns = context.query("policies/lives", group_id=group["group_id"])
    lives = RepairedLives(**{name: columns[name].to_numpy() for name in columns.columns})
    if not lives.follows_overhaul.any():
        raise NoEstimate(
            f'No life of {label} follows an overhaul. Log its overhauls with action "overhaul", or state restored_age.'
        )
    if stated.life.law == "exponential":
        raise NoEstimate(f"An exponential life does not age, so a repair has no depth. {_STATE_IT}")

    if stated.life.kind == "stated":
        depth = estimate_restored_age(stated.life.stated_law(), lives)
    else:
        depth = estimate_restored_age(stated.life.law, lives) if stated.life.law else _under_best_law(lives)
    if depth is None:
        raise NoEstimate(f"The lives of {label} fix no depth of repair: its likelihood has no maximum. {_STATE_IT}")

    reasons = []
    if np.isinf(depth.upper):
        reasons.append("The overhauls set no upper bound on restored_age, so these figures may be far too hopeful.")
    if np.sum(lives.failed & lives.follows_overhaul) < _FEW_FAILURES:
        reasons.append(f"Fewer than {_FEW_FAILURES} failures follow an overhaul, so restored_age is rough.")
    estimate = {
        "group_id": group["group_id"],
        "unit": group["unit"],
        "restored_age": depth.restored_age,
        "restored_age_lower": depth.lower,
        "restored_age_upper": depth.upper,
        "n_overhauls": int(lives.follows_overhaul.sum()),
    }
    return depth.law, estimate, reasons


def _overhauled_group(context: Context, stated: Policy) -> dict[str, Any]:
    """A stated law names no group, so the policy does, unless the log overhauls only one."""
    if stated.overhauls:
        try:
            return context.find_group(**stated.overhauls.model_dump())
        except LookupError as error:
            raise NoEstimate(str(error)) from None
    groups = context.query("policies/overhauled_groups")
    if groups.is_empty():
        raise NoEstimate(f'The maintenance log has no action "overhaul". {_STATE_IT}')
    if len(groups) > 1:
        some = "; ".join(groups["group_label"].head(5))
        raise NoEstimate(f'Several groups are overhauled ({some}). Name one: overhauls = {{ asset_type = "…" }}.')
    return groups.row(0, named=True)


def _under_best_law(lives: RepairedLives) -> RestoredAgeFit | None:
    """The law is chosen anew, by AICc, since the nightly choice takes overhauls for renewals."""
    n_lives, n_failures = lives.count.sum(), lives.count @ lives.failed
    if n_failures < _FEW_FAILURES:
        raise NoEstimate(f"Fewer than {_FEW_FAILURES} failures cannot choose a law. Name one with `law`.")

    def score(depth: RestoredAgeFit) -> float:
        return float(aicc(depth.log_likelihood, len(depth.law.parameter_names) + 1, n_lives))

    depths = (estimate_restored_age(name, lives) for name in LAWS if name != "exponential")
    best = min(filter(None, depths), key=score, default=None)
    if best and aicc(constant_hazard_likelihood(lives), 1, n_lives) <= score(best):
        raise NoEstimate(_NO_AGEING)
    return best
