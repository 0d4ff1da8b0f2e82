"""Log-likelihoods with their derivatives. A distribution that is not listed here gets the generic likelihood."""

from pipeline.life.likelihoods.base import Likelihood
from pipeline.life.likelihoods.cosine import CosineLikelihood
from pipeline.life.likelihoods.gamma import GammaLikelihood
from pipeline.life.likelihoods.generic import GenericLikelihood
from pipeline.life.likelihoods.normal import LognormalLikelihood, NormalLikelihood, TruncatedNormalLikelihood
from pipeline.life.likelihoods.power_hazard import FixedPowerLikelihood, WeibullLikelihood

__all__ = ["Likelihood", "likelihood_of"]

_SPECIALISED: dict[str, type[Likelihood]] = {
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
    return _SPECIALISED.get(law_name, GenericLikelihood)
