"""The likelihood of any one- or two-parameter distribution, differentiated numerically."""

from functools import partial

import numpy as np

from pipeline.life.laws.base import Array, Law
from pipeline.life.likelihoods.base import Likelihood, across_level, across_steepness, centre_and_width
from pipeline.life.lives import Lives


class GenericLikelihood(Likelihood):
    """The level rescales the distribution. The steepness is the logarithm of the first of two parameters, a shape."""

    def __init__(self, family: type[Law], lives: Lives) -> None:
        super().__init__(family, lives)
        self.failures, self.tails = lives.failures, lives.survivors.joined(lives.entries, -1)
        self.anchor = centre_and_width(lives, np.log)
        self.start = np.zeros((2, lives.n_groups))
        self.limits = self.start + np.array([[-4], [7]])

    @staticmethod
    def law_at(family: type[Law], point: Array, anchor: Array) -> Law:
        shapes = [np.exp(point[1])] * (len(family.parameter_names) - 1)
        law = family(**dict(zip(family.parameter_names, [*shapes, 1.0], strict=True)))
        return law.rescaled(np.exp(anchor[0] - point[0]) / law.quantile(0.5))

    def exact_terms(self, point: Array, with_steepness: bool) -> Array:
        return across_steepness(partial(across_level, self._value), point, with_steepness)

    def _value(self, point: Array) -> Array:
        failed, tails = (
            self.law_at(self.family, *x.spread(np.array([point, self.anchor]))) for x in (self.failures, self.tails)
        )
        value = self.failures.total(self.failures.weights * failed.log_density(self.failures.values))
        return value + self.tails.total(self.tails.weights * tails.log_survival(self.tails.values))
