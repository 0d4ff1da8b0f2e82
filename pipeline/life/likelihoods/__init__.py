"""Log-likelihoods with their derivatives. A law that is not listed here is fitted from its own formulas alone."""

from pipeline.life.likelihoods.base import Likelihood
from pipeline.life.likelihoods.cosine import CosineLikelihood
from pipeline.life.likelihoods.gamma import GammaLikelihood
from pipeline.life.likelihoods.generic import GenericLikelihood
from pipeline.life.likelihoods.normal import LognormalLikelihood, NormalLikelihood, TruncatedNormalLikelihood
from pipeline.life.likelihoods.power_hazard import FixedPowerLikelihood, WeibullLikelihood

__all__ = ["Likelihood", "likelihood_of"]

_QUICK: dict[str, type[Likelihood]] = {
    "cosine": CosineLikelihood,
    "exponential": FixedPowerLikelihood,
    "gamma": GammaLikelihood,
    "lognormal": LognormalLikelihood,
    "normal": NormalLikelihood,
    "rayleigh": FixedPowerLikelihood,
    "truncated_normal": TruncatedNormalLikelihood,
    "weibull": WeibullLikelihood,
}


def likelihood_of(law_name: str) -> type[Likelihood]:
    return _QUICK.get(law_name, GenericLikelihood)
