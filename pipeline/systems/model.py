"""A system model, which is a structure and its blocks' data, and the life and availability that follow from it."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf, isnan, nan

import numpy as np

from pipeline.life.laws import Law, make_law
from pipeline.life.laws.base import Array
from pipeline.life.laws.exponential import Exponential
from pipeline.notices import Message
from pipeline.systems.limits import MOST_CONVOLUTIONS, ModelError, TooLarge
from pipeline.systems.lives import FixedLife, LawLife, Life, StructureLife, Variants, batch_of
from pipeline.systems.standby import FINE, ConvolvedLife, WarmLife
from pipeline.systems.structure import Structure, compile_structure
from pipeline.systems.tree import COMPOSITES, STANDBYS, Gate, Node, Unit, blocks_in

_FEW = 0.05
# A pace this near to 0 or 1 is cold standby or active redundancy, to within the error of integration.
_COLD, _ACTIVE = 1e-30, 1 - 1e-7


@dataclass(frozen=True)
class Part:
    """A block's data. `source` is a life distribution, a fixed reliability or a nested system.

    `draws` holds samples of a fitted distribution, with array parameters. `cost` is the price of one duplicate.
    `oldest_age` is the greatest age in the data behind the distribution. `service_rate` is the failure rate in service
    of a part that is not simply renewed at each failure.
    """

    source: "Law | float | Model"
    availability: float = nan
    cost: float = nan
    draws: Law | None = None
    oldest_age: float = inf
    service_rate: float = nan


@dataclass(frozen=True, eq=False)
class Model:
    root: Node
    parts: Mapping[str, Part]
    compiled: dict[Node, Structure] = field(default_factory=dict)

    def structure(self, node: Node | None = None) -> Structure:
        """The compiled structure of the root, or of one node. Variants of a model share this cache."""
        node = node or self.root
        if node not in self.compiled:
            self.compiled[node] = compile_structure(node)
        return self.compiled[node]

    def with_laws(self, change: Callable[[Law, Part], Law], only: Collection[str] | None = None) -> "Model":
        """A variant with the distributions of the named blocks, or of all, changed. It includes nested systems."""
        parts = dict(self.parts)
        for name in self.parts if only is None else only:
            part = parts[name]
            if isinstance(part.source, Model):
                parts[name] = replace(part, source=part.source.with_laws(change))
            elif isinstance(part.source, Law):
                parts[name] = replace(part, source=change(part.source, part))
        return replace(self, parts=parts)

    def leaves(self, only: Collection[str] | None = None) -> list[tuple[str, Part]]:
        """The named blocks, or all, with each nested system replaced by its own blocks."""
        found = []
        for name in self.parts if only is None else only:
            part = self.parts[name]
            found += part.source.leaves() if isinstance(part.source, Model) else [(name, part)]
        return found

    def fixed_blocks(self, only: Collection[str] | None = None) -> list[str]:
        """The blocks with only a fixed reliability below 1. With any, the system has no curve, rate or mean life."""
        return [name for name, part in self.leaves(only) if not isinstance(part.source, Law) and part.source != 1]

    def oldest_age(self) -> float:
        """The age up to which the data supports every block. A block that has all but failed by then sets no limit."""
        parts = (part for _, part in self.leaves() if part.oldest_age < inf)
        lasting = (
            each for each in parts if isinstance(each.source, Law) and each.source.survival(each.oldest_age) > _FEW
        )
        return min((part.oldest_age for part in lasting), default=inf)

    def without_availability(self) -> list[str]:
        """The blocks of unknown availability, including those of nested systems."""
        found = []
        for name, part in self.parts.items():
            if isnan(part.availability):
                found += part.source.without_availability() if isinstance(part.source, Model) else [name]
        return found

    def costs(self) -> Array:
        """The price of a duplicate of each unit of the structure; NaN where it is not known."""

        def cost(node: Node) -> float:
            if isinstance(node, Unit):
                return self.parts[node.block].cost
            if node.kind in COMPOSITES:
                return sum(map(cost, node.members)) / (len(node.members) if node.kind == "average" else 1)
            return sum(map(cost, self.structure(node).units))

        return np.array([cost(unit) for unit in self.structure().units])


def availability(model: Model, node: Node | None = None) -> float:
    """Steady-state availability with independent restoration; NaN unless every block's is known.

    Standby counts as parallel, which is conservative.
    """
    node = node or model.root
    if isinstance(node, Unit):
        part = model.parts[node.block]
        if isinstance(part.source, Model) and isnan(part.availability):
            return availability(part.source)
        return part.availability
    if node.kind in COMPOSITES:
        members = np.array([availability(model, member) for member in node.members])
        return float(members.mean() if node.kind == "average" else 1 - np.prod(1 - members))
    structure = model.structure(node)
    up = np.array([[availability(model, unit)] for unit in structure.units])
    return float(structure.probabilities(up, 1 - up)[0][0])


class LifeFactory:
    """Builds the `Life` of a model. Equal lives are cached, so copies and model variants share their convolutions."""

    def __init__(self, tolerance: float = FINE) -> None:
        self.tolerance = tolerance
        self.convolutions = 0
        self._cache: dict[object, Life] = {}

    def fork(self) -> "LifeFactory":
        """A factory with a copy of this cache and a new budget of convolutions."""
        other = LifeFactory(self.tolerance)
        other._cache = dict(self._cache)
        return other

    def system(self, model: Model) -> StructureLife:
        structure = model.structure()
        return StructureLife(structure, [self.life(model, unit) for unit in structure.units])

    def life(self, model: Model, node: Node) -> Life:
        if isinstance(node, Unit):
            source = model.parts[node.block].source
            return self.life(source, source.root) if isinstance(source, Model) else self._single(source)
        if node.kind == "average":
            return self._average(node, [self.life(model, member) for member in node.members])
        if node.kind in STANDBYS:
            return self._standby(model, node)
        structure = model.structure(node)
        return self.joined(structure, [self.life(model, unit) for unit in structure.units])

    def joined(self, structure: Structure, lives: Sequence[Life]) -> Life:
        if structure.is_series:
            laws = [life.law for life in lives if isinstance(life, LawLife) and life.law.name == "exponential"]
            if len(laws) == len(lives):
                return self._single(Exponential(sum(law.parameters["rate"] for law in laws)))
        return self._cached((structure.shape, *lives), lambda: StructureLife(structure, lives))

    def summed(self, lives: Sequence[Life]) -> Life:
        """The life of units in cold standby: the sum of their lives. Each must have a batch size of 1."""
        if any(map(_is_perfect, lives)):
            return self._single(1.0)
        terms = [self._multiple(life, count) for life, count in Counter(lives).items()]
        while len(terms) > 1:
            pairs = [terms[start : start + 2] for start in range(0, len(terms), 2)]
            terms = [self._pair(*pair) if len(pair) == 2 else pair[0] for pair in pairs]
        return terms[0]

    def _standby(self, model: Model, gate: Gate) -> Life:
        names = set(blocks_in(gate))
        if fixed := model.fixed_blocks(sorted(names)):
            raise ModelError(Message("system_fixed_standby", block=fixed[0], gate=gate.label))
        laws = [part.source for _, part in model.leaves(names) if isinstance(part.source, Law)]
        batch = max(map(batch_of, laws), default=1)
        if batch == 1:
            lives = [self.life(model, member) for member in gate.members]
            return self.summed(lives) if gate.pace < _COLD else self._warm(lives, gate.pace)
        model = replace(model, parts={name: model.parts[name] for name in names})
        return Variants([self._standby(_variant(model, row), gate) for row in range(batch)])

    def _warm(self, lives: Sequence[Life], pace: float) -> Life:
        """The spares take over in order."""
        if any(map(_is_perfect, lives)):
            return self._single(1.0)
        if pace > _ACTIVE:
            return self.joined(compile_structure(Gate("parallel", tuple(Unit("", "") for _ in lives))), lives)
        whole = lives[0]
        for spare in lives[1:]:
            whole = self._convolution((whole, spare, pace), partial(WarmLife, whole, spare, pace, self.tolerance))
        return whole

    def _multiple(self, life: Life, count: int) -> Life:
        if count == 1:
            return life
        half = self._multiple(life, count // 2)
        double = self._pair(half, half)
        return self._pair(double, life) if count % 2 else double

    def _pair(self, first: Life, second: Life) -> Life:
        a, b = _gamma_parameters(first), _gamma_parameters(second)
        if a and b and a[1] == b[1]:
            return self._single(make_law("gamma", shape=a[0] + b[0], rate=a[1]))
        return self._convolution((first, second), lambda: ConvolvedLife(first, second, self.tolerance))

    def _convolution(self, key: object, make: Callable[[], Life]) -> Life:
        self.convolutions += key not in self._cache
        if self.convolutions > MOST_CONVOLUTIONS:
            raise TooLarge(Message("system_convolution_limit", most=MOST_CONVOLUTIONS))
        return self._cached(key, make)

    def _average(self, gate: Gate, lives: Sequence[Life]) -> Life:
        if all(isinstance(life, FixedLife) for life in lives):
            return self._single(float(np.mean([life.survival(np.zeros(1)) for life in lives])))
        laws = [life.law for life in lives if isinstance(life, LawLife)]
        if len(laws) < len(lives):
            raise ModelError(Message("system_mixed_average.without_law", gate=gate.label))
        if len(names := sorted({law.name for law in laws})) > 1:
            raise ModelError(Message("system_mixed_average", gate=gate.label, laws=names))
        means = {key: sum(law.parameters[key] for law in laws) / len(laws) for key in laws[0].parameter_names}
        return self._single(type(laws[0])(**means))

    def _single(self, source: Law | float) -> Life:
        if not isinstance(source, Law):
            return self._cached(source, lambda: FixedLife(source))
        key = (source.name, *(np.asarray(value, dtype=float).tobytes() for value in source.parameters.values()))
        return self._cached(key, lambda: LawLife(source))

    def _cached(self, key: object, make: Callable[[], Life]) -> Life:
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]


def _is_perfect(life: Life) -> bool:
    return isinstance(life, FixedLife) and life.reliability == 1


def _variant(model: Model, row: int) -> Model:
    return model.with_laws(lambda law, _: law.map_parameters(lambda x: float(np.ravel(x)[row % np.size(x)])))


def _gamma_parameters(life: Life) -> tuple[float, float] | None:
    """Shape and rate of a gamma or exponential life. A sum of such lives with equal rates is gamma."""
    if isinstance(life, LawLife) and life.law.name in ("exponential", "gamma"):
        return life.law.parameters.get("shape", 1.0), life.law.parameters["rate"]
    return None
