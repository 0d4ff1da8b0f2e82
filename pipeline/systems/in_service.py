"""The reliability of a system in steady service, whose units have each been renewed at every failure for a long time.

A unit's remaining life then has the equilibrium distribution: it survives t with probability ∫ P from t to ∞, over its
mean life. Units are independent and all work at the start, so the structure applies to those probabilities.
"""

from math import isnan

import numpy as np

from pipeline.life.laws.base import Array, Law
from pipeline.life.laws.exponential import Exponential
from pipeline.systems.figures import mean_lives
from pipeline.systems.lives import Life, Units
from pipeline.systems.model import LifeFactory, Model, Part
from pipeline.systems.tree import COMPOSITES, Node, Unit

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
# Panel edges, as shares of the greatest age: geometric for a hazard that is infinite at zero, even for a steep one.
_EDGES = np.union1d(np.geomspace(1e-9, 1, 31), np.linspace(0, 1, 41))
_UNITS_AT_ONCE = 200


def in_service_reliability(model: Model, factory: LifeFactory, ages: Array) -> Array:
    """The probability of no failure over each further age. A standby or an average is renewed as a whole."""
    model = model.with_laws(_in_service_law)
    lives = list(dict.fromkeys(_renewed_lives(model, model.root, factory)))
    chances: dict[Life, Array] = {}
    for start in range(0, len(lives), _UNITS_AT_ONCE):
        some = lives[start : start + _UNITS_AT_ONCE]
        chances |= zip(some, _equilibrium(Units(some), ages), strict=True)

    def survival(model: Model, node: Node) -> Array:
        model, node = _unnested(model, node)
        if _is_renewed_whole(node):
            return chances[factory.life(model, node)]
        p = np.array([survival(model, unit) for unit in model.structure(node).units])
        return model.structure(node).probabilities(p, 1 - p)[0]

    return np.clip(survival(model, model.root), 0, 1)


def _in_service_law(law: Law, part: Part) -> Law:
    return law if isnan(part.service_rate) else Exponential(part.service_rate)


def _unnested(model: Model, node: Node) -> tuple[Model, Node]:
    while isinstance(node, Unit) and isinstance(inner := model.parts[node.block].source, Model):
        model, node = inner, inner.root
    return model, node


def _is_renewed_whole(node: Node) -> bool:
    return isinstance(node, Unit) or node.kind in COMPOSITES


def _renewed_lives(model: Model, node: Node, factory: LifeFactory) -> list[Life]:
    model, node = _unnested(model, node)
    if _is_renewed_whole(node):
        return [factory.life(model, node)]
    return [life for unit in model.structure(node).units for life in _renewed_lives(model, unit, factory)]


@np.errstate(invalid="ignore")
def _equilibrium(units: Units, ages: Array) -> Array:
    """By unit and age. A unit that never fails has 1."""
    edges = np.union1d(_EDGES * ages.max(), ages)
    half = np.diff(edges)[:, None] / 2
    tail = mean_lives(lambda beyond: units.survival(edges[-1] + beyond)[:, 0])
    points = edges[:-1, None] + half * (1 + _NODES)
    areas = (units.survival(points.ravel()).reshape(len(tail), *points.shape) * half) @ _WEIGHTS
    remaining = np.cumsum(np.column_stack([areas, tail])[:, ::-1], axis=1)[:, ::-1]
    is_perfect = units.survival(np.array([np.finfo(float).max]))[:, 0] == 1
    return np.where(is_perfect, 1.0, remaining[:, np.searchsorted(edges, ages)] / remaining[:, :1])
