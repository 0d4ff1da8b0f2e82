"""Each group's seasonal factor: a Poisson regression on harmonics of the year, shrunk towards its parent's.

ln E[failures] = ln exposure + a piecewise linear trend + harmonics. The trend keeps a drifting rate from passing for a
season. The harmonics' likelihood is taken as normal, so that the priors on a grid can be averaged in closed form.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags, Indices
from pipeline.maintenance.levels import before_a_sudden_start, model_weights
from pipeline.maintenance.timeline import Days

YEAR_DAYS = 365.2425
_HARMONICS = np.arange(1, 5).repeat(2)
_PHASES = np.tile([0, np.pi / 2], len(_HARMONICS) // 2)
# The prior standard deviation of each coefficient, relative to the first harmonic's.
_SMOOTH, _SHARP = np.where(_HARMONICS <= 2, _HARMONICS**-1.5, 0), 1 / _HARMONICS
# The priors: whether one is centred on the parent's shape or on none, its spread, and its probability.
_MODELS = (
    (False, 0 * _SMOOTH, 0.2),
    (True, 0 * _SMOOTH, 0.3),
    (True, 0.1 * _SMOOTH, 0.15),
    (True, 0.3 * _SMOOTH, 0.1),
    (False, 0.4 * _SMOOTH, 0.15),
    (True, 0.15 * _SHARP, 0.05),
    (False, 0.4 * _SHARP, 0.05),
)
# A season is claimed where the probability of none is under this. A part takes its type's unless the log is against it,
# and a type takes the project's only if the log is for it.
_MOST_DOUBT, _MOST_DOUBT_FOR_PART, _MOST_DOUBT_FOR_TYPE = 0.2, 0.5, 0.1
# What a log that has not shown a whole year is allowed.
_UNSEEN = 0.15 * _SHARP * (_HARMONICS <= 2)
_LEAST_DAYS = 350
# The standard deviation of a year's change in the logarithm of the rate.
_YEARLY_DRIFT = 0.3
# Few periods say little about their own variation: its prior is that of this many periods that swing by so much.
_PRIOR_PERIODS, _PRIOR_SWING = 4, 0.1
_NEWTON_STEPS = 4
_NODES = np.linspace(0, YEAR_DAYS, 147)


@dataclass(frozen=True)
class Seasons:
    """By group: the harmonics' coefficients and their covariance. Days are counted from 1 January 1970.

    `is_seen`: its own log covers a year. The coefficients are exactly zero where the log shows no season.
    """

    coefficients: Array
    covariance: Array
    is_seen: Flags

    @property
    def is_seasonal(self) -> Flags:
        return np.asarray(self.coefficients.any(axis=1))

    def factors(self, edges: Days | Array) -> Array:
        """By span between the edges and by group, the mean factor. Its mean over a year is 1."""
        daily = np.exp(_mean_harmonics(_NODES) @ self.coefficients[self.is_seasonal].T)
        daily /= daily.mean(axis=0)
        years, position = np.divmod(edges / _NODES[1], len(daily))
        node = position.astype(np.intp)
        so_far = (
            (len(daily) * years)[:, None] + daily.cumsum(axis=0)[node] + (position - node - 1)[:, None] * daily[node]
        )
        factors = np.ones((len(edges) - 1, len(self.coefficients)))
        factors[:, self.is_seasonal] = np.diff(so_far, axis=0) * _NODES[1] / np.diff(edges)[:, None]
        return factors

    def variance(self, span: tuple[float, float], beside: tuple[float, float] = (0, YEAR_DAYS)) -> Array:
        """By group, the variance of the logarithm of a span's factor over another's."""
        [contrast] = _mean_harmonics(np.array(span)) - _mean_harmonics(np.array(beside))
        return np.asarray(self.covariance @ contrast @ contrast)


@np.errstate(all="ignore")
def fit_seasons(failures: Array, exposure: Array, edges: Days, parent: Indices) -> Seasons:
    """`failures` and `exposure` are by period and group. `parent` is -1 for an asset type.

    Asset types are shrunk towards the shape of all their failures together.
    """
    exposure = exposure * ~before_a_sudden_start(failures, exposure)
    failures = failures * (exposure > 0)
    expected = np.nan_to_num(exposure * failures.sum(axis=0) / exposure.sum(axis=0))
    failures, expected = (np.column_stack([each, each[:, parent < 0].sum(axis=1)]) for each in (failures, expected))
    whole, parent = len(parent), np.append(np.where(parent < 0, len(parent), parent), -1)

    is_seen = np.append(_days_spanned(exposure, edges), _days_spanned(expected[:, whole:], edges)) >= _LEAST_DAYS
    size = len(_HARMONICS)
    information, score = np.zeros((len(parent), size, size)), np.zeros((len(parent), size))
    # One burst of failures, however large, is not a season.
    if (fitted := is_seen & (_days_spanned(failures, edges) >= _LEAST_DAYS)).any():
        information[fitted], score[fitted] = _likelihood(failures[:, fitted].T, expected[:, fitted].T, edges)

    # The last row stands for the parent of the whole: no season.
    mean, covariance = np.zeros((len(parent) + 1, size)), np.zeros((len(parent) + 1, size, size))
    level = np.array([whole])
    while level.size:
        above = parent[level]
        doubt = _MOST_DOUBT_FOR_TYPE if above[0] == whole else _MOST_DOUBT_FOR_PART
        mean[level], covariance[level] = _posterior(
            information[level], score[level], mean[above], covariance[above], doubt
        )
        level = np.flatnonzero(np.isin(parent, level))
    covariance[:whole][~is_seen[:whole]] = np.diag(_UNSEEN**2)
    return Seasons(mean[:whole], covariance[:whole], is_seen[:whole])


def _days_spanned(amounts: Array, edges: Days) -> Array:
    """By group, the days from the first period with any amount to the last."""
    has_any = amounts > 0
    return np.asarray(edges[-1 - has_any[::-1].argmax(axis=0)] - edges[has_any.argmax(axis=0)]) * has_any.any(axis=0)


def _mean_harmonics(edges: Days | Array) -> Array:
    """By span, the mean of each cosine and sine."""
    angles = 2 * np.pi * _HARMONICS * edges[:, None] / YEAR_DAYS - _PHASES
    return np.diff(np.sin(angles), axis=0) / np.diff(angles, axis=0)


def _likelihood(failures: Array, expected: Array, edges: Days) -> tuple[Array, Array]:
    """By group, I and s of the harmonics' log-likelihood s'b - b'I b / 2, with the trend integrated out.

    Both are divided by the overdispersion at the yearly frequency, which the residuals' autocorrelation raises.
    """
    size, years_ago = len(_HARMONICS), (edges[-1] - (edges[1:] + edges[:-1]) / 2) / YEAR_DAYS
    ramps = np.clip(years_ago[:, None] - np.arange(min(np.ceil(years_ago[0]), 6)), 0, 1)
    design = np.column_stack([_mean_harmonics(edges), np.ones(len(years_ago)), ramps])
    products = np.einsum("pi,pj->pij", design, design).reshape(len(design), -1)
    penalty = np.diag(np.concatenate([_HARMONICS**2, [1e-9], np.full(ramps.shape[1], _YEARLY_DRIFT**-2)]))
    estimate = np.zeros((len(failures), design.shape[1]))
    for _ in range(_NEWTON_STEPS):
        mean = expected * np.exp(estimate @ design.T)
        information = (mean @ products).reshape(-1, *penalty.shape)
        score = (failures - mean) @ design + (information @ estimate[..., None])[..., 0]
        step = np.linalg.solve(information + penalty, score[..., None])[..., 0] - estimate
        estimate += step / np.maximum(np.abs(step @ design.T).max(axis=1, keepdims=True) / 1.5, 1)

    mean = expected * np.exp(estimate @ design.T)
    residuals, n_periods = np.nan_to_num((failures - mean) / np.sqrt(mean)), np.count_nonzero(expected, axis=1)
    degrees = np.maximum(n_periods - design.shape[1], 1)
    prior = _PRIOR_PERIODS * (1 + _PRIOR_SWING**2 * np.minimum(failures.sum(axis=1) / n_periods, 1000))
    squares = (residuals**2).sum(axis=1) + prior
    # Fitting the slow terms leaves independent residuals with a negative autocorrelation, which is added back.
    lagged = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / squares + 0.4 * design.shape[1] / n_periods
    correlation = np.clip(lagged, 0, 0.6)
    angle = 2 * np.pi * np.median(np.diff(edges)) / YEAR_DAYS
    power = (1 - correlation**2) / (1 - 2 * correlation * np.cos(angle) + correlation**2)
    dispersion = np.maximum(power * squares / (degrees + _PRIOR_PERIODS), 1)

    information, score = information / dispersion[:, None, None], score / dispersion[:, None]
    gain = np.linalg.solve(information[:, size:, size:] + penalty[size:, size:], information[:, size:, :size])
    return (
        information[:, :size, :size] - information[:, :size, size:] @ gain,
        score[:, :size] - (score[:, None, size:] @ gain)[:, 0],
    )


def _posterior(
    information: Array, score: Array, inherited: Array, inherited_covariance: Array, most_doubt: float
) -> tuple[Array, Array]:
    """The coefficients' mean and covariance, averaged over the priors. `inherited` is the parent's shape."""
    identity, means, covariances, log_likelihoods = np.eye(score.shape[1]), [], [], []
    for follows_parent, spread, _ in _MODELS:
        centre, free = inherited * follows_parent, np.flatnonzero(spread)
        slope = score - (information @ centre[..., None])[..., 0]
        scale, block = np.outer(spread[free], spread[free]), (slice(None), free[:, None], free)
        precision = information[block] * scale + identity[block[1:]]
        own = np.zeros(information.shape)
        own[block] = np.linalg.inv(precision) * scale
        shift, kept = (own @ slope[..., None])[..., 0], (identity - own @ information) * follows_parent
        means.append(centre + shift)
        covariances.append(own + kept @ inherited_covariance @ kept.transpose(0, 2, 1))
        gain = np.sum(centre * (score + slope) + slope * shift, axis=1)
        log_likelihoods.append((gain - np.linalg.slogdet(precision)[1]) / 2)
    weights = model_weights(np.array(log_likelihoods), np.array([probability for *_, probability in _MODELS]))
    mean = np.einsum("mg,mgi->gi", weights, means)
    is_seasonal = np.where(inherited.any(axis=1), weights[0] < most_doubt, weights[:2].sum(axis=0) < _MOST_DOUBT)
    mean *= is_seasonal[:, None]
    errors = np.array(means) - mean
    return mean, np.einsum("mg,mgij->gij", weights, covariances + errors[..., None] * errors[..., None, :])
