"""Imperfect repair (Kijima I and II) and gamma frailty, fitted to many groups at once.

The hazard is Weibull's at the virtual age, times a gamma frailty of mean 1 and variance θ for each asset. With n
failures and the cumulative hazard H, an asset's log-likelihood is Σ ln h + Σ ln(1 + jθ) - (1/θ + n) ln(1 + θH), for j
from 0 to n - 1. The repair factor q is found on its profile likelihood, which may be flat or have several maxima.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline.life.confidence import Z
from pipeline.life.laws.base import Array
from pipeline.life.models.histories import Histories, Repair
from pipeline.life.models.model_fit import LOG_SHAPES, ModelFit, wald_figures
from pipeline.life.models.newton import Terms, maximise
from pipeline.life.ragged import Indices, Ragged

# A θ so small that the formulas give those of identical assets.
NO_HETEROGENEITY = 1e-12

_LOG_HETEROGENEITIES = np.log([1e-3, 50])
_GRID = (0, 0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 0.75, 0.9, 1)
# Two rounds of nodes around the confidence interval. Multiples of the golden ratio never repeat a node.
_ZOOM_SHARES = (np.arange(1, 9) * (1 + 5**0.5) / 2 % 1).reshape(2, -1)
_REFINEMENTS = 4
# A node placed at a confidence limit of q still counts if its deviance is this much too high.
_DEVIANCE_SLACK = 0.3


class _Likelihood:
    """At a given q. A point holds the level, ln shape, the level of the lives of unknown age, and ln θ.

    The cumulative hazard is exp(level + shape u), where u is the log of the virtual age less its mean over failures.
    """

    @np.errstate(all="ignore")
    def __init__(self, histories: Histories, repair: Repair, q: Array, has_frailty: bool) -> None:
        self.histories, self.repair, self.q, self.has_frailty = histories, repair, q, has_frailty
        h, rows = histories, histories.by_group
        virtual_age, failed = h.virtual_age(repair, q), rows.weights * h.is_modelled
        ages = np.array([virtual_age + h.age, virtual_age + h.entry_age])
        self.is_counted = h.is_modelled & (ages > 0)
        logs = np.log(np.where(self.is_counted, ages, 1))
        self.n_modelled = rows.total(failed)
        self.centre = rows.total(failed * logs[0]) / self.n_modelled
        self.u = (logs - rows.spread(self.centre)) * self.is_counted
        self.n_other = rows.count - self.n_modelled
        self.other_exposure = (h.age - h.entry_age) * ~h.is_modelled
        # Without frailty the sums by asset are not needed, and a whole group is one cluster.
        one_each = Ragged(rows.count, rows.count, np.ones_like(rows.sizes))
        self.by_cluster, self.clusters = (h.by_asset, h.assets) if has_frailty else (rows, one_each)
        self.cluster_exposure = self.by_cluster.total(self.other_exposure)
        ranks = rows.holding(h.earlier_failures if has_frailty else h.age)
        self.ranks = ranks.where(h.failed & has_frailty)

    def take(self, groups: Indices) -> Self:
        return type(self)(self.histories.take(groups), self.repair, self.q[groups], self.has_frailty)

    def _powers(self, shape: Array) -> Array:
        return np.exp(self.histories.by_group.spread(shape) * self.u) * self.is_counted

    @np.errstate(all="ignore")
    def start(self, shape: Array, heterogeneity: Array) -> Array:
        """The point with the levels that are best for identical assets."""
        powers, total = self._powers(shape), self.histories.by_group.total
        other_rate = np.maximum(self.n_other, 1e-6) / total(self.other_exposure)
        levels = self.n_modelled / total(powers[0] - powers[1]), np.where(np.isfinite(other_rate), other_rate, 1)
        return np.log(np.column_stack([levels[0], shape, levels[1], heterogeneity]))

    @np.errstate(all="ignore")
    def hazards(self, point: Array) -> Array:
        """Each life's cumulative hazard on the average asset."""
        powers, spread = self._powers(np.exp(point[:, 1])), self.histories.by_group.spread
        return spread(np.exp(point[:, 0])) * (powers[0] - powers[1]) + spread(np.exp(point[:, 2])) * self.other_exposure

    def terms(self, point: Array) -> Terms:
        level, shape, other_level, theta = self.clusters.spread(np.exp(point.T))
        powers, moments = self._powers(np.exp(point[:, 1])), []
        for _ in range(3):
            moments.append(level * self.by_cluster.total(powers[0] - powers[1]))
            powers *= self.u
        # The derivatives of a cluster's H by the first three parameters.
        by = np.array([moments[0], shape * moments[1], other_level * self.cluster_exposure])
        hazard, n = by[0] + by[2], self.clusters.values
        scale, log_scale = 1 + theta * hazard, np.log1p(theta * hazard)
        frailty = (1 + theta * n) / scale
        by_theta = log_scale / theta - frailty * hazard

        gradient = np.array([*(-frailty * by), by_theta])
        hessian = np.empty((4, 4, len(n)))
        hessian[:3, :3] = frailty * theta / scale * by * by[:, None]
        hessian[[0, 0, 1, 2], [0, 1, 0, 2]] -= frailty * by[[0, 1, 1, 2]]
        hessian[1, 1] -= frailty * (by[1] + shape**2 * moments[2])
        hessian[3, :3] = hessian[:3, 3] = -theta * (n - hazard) / scale**2 * by
        hessian[3, 3] = hazard / scale - log_scale / theta - theta * hazard * (n - hazard) / scale**2
        value, gradient, hessian = (self.clusters.total(x) for x in (-(1 / theta + n) * log_scale, gradient, hessian))

        rank = self.ranks.values * self.ranks.spread(np.exp(point[:, 3]))
        value += self.n_modelled * (point[:, 0] + point[:, 1] - self.centre) + self.n_other * point[:, 2]
        value += self.ranks.total(np.log1p(rank))
        gradient += [self.n_modelled, self.n_modelled, self.n_other, self.ranks.total(rank / (1 + rank))]
        hessian[3, 3] += self.ranks.total(rank / (1 + rank) ** 2)
        return value, gradient.T, hessian.T


@dataclass(frozen=True)
class _Profile:
    """Maxima at given values of q, by node and group. `weibull` is the point of a new part's distribution."""

    q: Array
    value: Array
    point: Array
    weibull: Array
    covariance: Array

    def joined(self, other: Self) -> Self:
        """Sorted by q."""
        both = type(self)(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))
        return both.at(np.argsort(both.q, axis=0, kind="stable"))

    def at(self, nodes: Indices) -> Self:
        groups = np.arange(self.q.shape[1])
        return type(self)(*(part[np.clip(nodes, 0, len(part) - 1), groups] for part in vars(self).values()))

    @property
    def deviance(self) -> Array:
        return 2 * (self.value.max(axis=0) - self.value)

    def ends(self) -> tuple[Indices, Indices]:
        """The first and last node inside the confidence interval of q."""
        is_inside = self.deviance <= Z**2
        return is_inside.argmax(axis=0), len(is_inside) - 1 - is_inside[::-1].argmax(axis=0)

    def limits(self) -> Array:
        """The confidence limits of q, interpolated in the root of the deviance, which is nearly linear."""
        rooted, limits = replace(self, value=np.sqrt(self.deviance)), []
        for end, step in zip(self.ends(), (-1, 1), strict=True):
            inside, outside = rooted.at(end), rooted.at(end + step)
            share = np.nan_to_num((Z - inside.value) / (outside.value - inside.value), posinf=0)
            limits.append(inside.q + share * (outside.q - inside.q))
        return np.array(limits)

    def vertex(self) -> Array:
        """The maximum of the parabola through the best node and its neighbours."""
        best = self.value.argmax(axis=0)
        three = self.at(np.clip(best, 1, len(self.q) - 2) + np.arange(-1, 2)[:, None])
        slopes, middles = np.diff(three.value, axis=0) / np.diff(three.q, axis=0), (three.q[1:] + three.q[:-1]) / 2
        q = middles[0] + slopes[0] / (slopes[0] - slopes[1]) * (middles[1] - middles[0])
        return np.where((q > three.q[0]) & (q < three.q[2]) & (slopes[0] > slopes[1]), q, self.at(best).q)


@dataclass(frozen=True)
class RepairFit:
    """`hazards` has each life's cumulative hazard on the average asset."""

    fit: ModelFit
    hazards: Array
    heterogeneity: Array


@np.errstate(all="ignore")
def fit_repair_model(histories: Histories, repair: Repair, has_frailty: bool, shape: float | None = None) -> RepairFit:
    """Every group needs a failure that `is_modelled`. `shape` fixes the Weibull shape."""
    n_groups = len(histories.sizes)
    log_thetas = _LOG_HETEROGENEITIES if has_frailty else np.log([NO_HETEROGENEITY] * 2)
    log_shapes = np.log([shape] * 2) if shape else LOG_SHAPES
    low, high = np.array([(-np.inf, np.inf), log_shapes, (-np.inf, np.inf), log_thetas]).T

    def node(q: Array, near: Array) -> _Profile:
        likelihood = _Likelihood(histories, repair, q, has_frailty)
        start = likelihood.start(np.exp(np.nan_to_num(near[:, 1])), np.exp(np.fmax(near[:, 3], -2)))
        point, value, covariance = maximise(likelihood, start, low, high)
        level, log_shape = point.T[:2]
        weibull = np.column_stack([log_shape, likelihood.centre - level / np.exp(log_shape)])
        jacobian = np.array([[0 * level, 1 + 0 * level], [-np.exp(-log_shape), level * np.exp(-log_shape)]])
        covariance = np.einsum("iag,gab,jbg->gij", jacobian, covariance[:, :2, :2], jacobian)
        return _Profile(*(x[None] for x in (q, np.where(np.isnan(value), -np.inf, value), point, weibull, covariance)))

    def extended(profile: _Profile, q: Array) -> _Profile:
        return profile.joined(node(q, profile.at(np.abs(profile.q - q).argmin(axis=0)).point))

    profile = node(np.zeros(n_groups), np.zeros((n_groups, 4)))
    if repair != "renewal":
        for q in _GRID[1:]:
            profile = extended(profile, np.full(n_groups, q, dtype=float))
        for shares in _ZOOM_SHARES:
            first, last = (profile.at(end + step).q for end, step in zip(profile.ends(), (-1, 1), strict=True))
            for share in shares:
                profile = extended(profile, first + share * (last - first))
        for _ in range(_REFINEMENTS):
            profile = extended(profile, profile.vertex())
        for limit in profile.limits():
            profile = extended(profile, limit)

    best = profile.at(profile.value.argmax(axis=0))
    fit = _model_fit(profile, best)
    theta = np.exp(best.point[:, 3])
    if has_frailty:
        fit.figures["heterogeneity"] = theta
    if repair != "renewal":
        lower, upper = profile.limits()
        ages = histories.by_group.holding(
            (histories.virtual_age(repair, best.q) + histories.age) * histories.is_modelled
        )
        fit.figures.update(
            repair_factor=best.q, repair_factor_lower=lower, repair_factor_upper=upper, oldest_age=ages.greatest()
        )
    return RepairFit(fit, _Likelihood(histories, repair, best.q, False).hazards(best.point), theta)


def _model_fit(profile: _Profile, best: _Profile) -> ModelFit:
    """A figure's interval is the union of its Wald intervals at each q, with the deviance that is left there."""
    room = Z**2 - profile.deviance
    z = np.where(room > -_DEVIANCE_SLACK, np.sqrt(np.maximum(room, 0)), np.nan)
    figures = wald_figures("weibull", best.weibull, best.covariance)
    for name, values in wald_figures("weibull", profile.weibull, profile.covariance, z).items():
        if name.endswith(("_lower", "_upper")):
            figures[name] = (np.fmin if name.endswith("_lower") else np.fmax).reduce(np.where(z >= 0, values, np.nan))
    first, last = (profile.at(end).weibull for end in replace(profile, value=np.where(z >= 0, 0, -np.inf)).ends())
    along = (last - first) / (2 * Z)
    value = np.where(np.isfinite(best.value), best.value, np.nan)
    return ModelFit("weibull", value, best.weibull, best.covariance + along[:, None] * along[..., None], figures)
