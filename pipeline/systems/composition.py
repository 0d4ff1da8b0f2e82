"""Turning a model into the life of the whole."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pipeline.life.laws import LAWS, Law, make_law
from pipeline.systems.limits import MOST_CONVOLUTIONS, StructureError, TooLarge
from pipeline.systems.lives import FixedLife, LawLife, Life, StructureLife, Variants, batch_of
from pipeline.systems.model import Model
from pipeline.systems.standby import FINE, SumLife
from pipeline.systems.structure import Structure
from pipeline.systems.tree import Gate, Node, Unit, blocks_in


class Composer:
    """Equal lives are made once, so copies, and the variants of a model, share their convolutions."""

    def __init__(self, tolerance: float = FINE) -> None:
        self.tolerance = tolerance
        self.convolutions = 0
        self._made: dict[object, Life] = {}

    def branch(self) -> "Composer":
        """One that knows these lives, with a fresh budget of convolutions."""
        other = Composer(self.tolerance)
        other._made = dict(self._made)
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
        if node.kind == "standby":
            return self._standby(model, node)
        structure = model.structure(node)
        return self.joined(structure, [self.life(model, unit) for unit in structure.units])

    def joined(self, structure: Structure, lives: Sequence[Life]) -> Life:
        if structure.is_series:
            laws = [life.law for life in lives if isinstance(life, LawLife) and life.law.name == "exponential"]
            if len(laws) == len(lives):
                return self._single(LAWS["exponential"](**{"rate": sum(law.parameters["rate"] for law in laws)}))
        return self._once((structure.shape, *lives), lambda: StructureLife(structure, lives))

    def summed(self, lives: Sequence[Life]) -> Life:
        """The life of units that take over from one another. Each is a single variant."""
        if any(isinstance(life, FixedLife) and life.reliability == 1 for life in lives):
            return self._single(1.0)
        terms = [self._multiple(life, count) for life, count in Counter(lives).items()]
        while len(terms) > 1:
            pairs = [terms[start : start + 2] for start in range(0, len(terms), 2)]
            terms = [self._pair(*pair) if len(pair) == 2 else pair[0] for pair in pairs]
        return terms[0]

    def _standby(self, model: Model, gate: Gate) -> Life:
        names = set(blocks_in(gate))
        if timeless := model.timeless_blocks(sorted(names)):
            raise StructureError(
                f'When a cold spare takes over depends on time, but "{timeless[0]}" in {gate.label} has only a '
                "reliability. Give it a law, or use parallel(…)."
            )
        laws = [part.source for _, part in model.leaves(names) if isinstance(part.source, Law)]
        batch = max(map(batch_of, laws), default=1)
        if batch == 1:
            return self.summed([self.life(model, member) for member in gate.members])
        model = replace(model, parts={name: model.parts[name] for name in names})
        return Variants([self._standby(_variant(model, row), gate) for row in range(batch)])

    def _multiple(self, life: Life, count: int) -> Life:
        if count == 1:
            return life
        half = self._multiple(life, count // 2)
        double = self._pair(half, half)
        return self._pair(double, life) if count % 2 else double

    def _pair(self, first: Life, second: Life) -> Life:
        a, b = _stages(first), _stages(second)
        if a and b and a[1] == b[1]:
            return self._single(make_law("gamma", shape=a[0] + b[0], rate=a[1]))
        self.convolutions += (first, second) not in self._made
        if self.convolutions > MOST_CONVOLUTIONS:
            raise TooLarge(f"Its standby needs more than {MOST_CONVOLUTIONS} convolutions, which is the limit.")
        return self._once((first, second), lambda: SumLife(first, second, self.tolerance))

    def _average(self, gate: Gate, lives: Sequence[Life]) -> Life:
        if all(isinstance(life, FixedLife) for life in lives):
            return self._single(float(np.mean([life.survival(np.zeros(1)) for life in lives])))
        laws = [life.law for life in lives if isinstance(life, LawLife)]
        names = sorted({law.name for law in laws})
        if len(laws) < len(lives) or len(names) > 1:
            found = " and ".join(names + ["no law"] * (len(laws) < len(lives)))
            raise StructureError(
                f"{gate.label} averages the parameters of one law, but its blocks have {found}. "
                "Give them all the same `law`."
            )
        means = {key: sum(law.parameters[key] for law in laws) / len(laws) for key in laws[0].parameter_names}
        return self._single(type(laws[0])(**means))

    def _single(self, source: Law | float) -> Life:
        if not isinstance(source, Law):
            return self._once(source, lambda: FixedLife(source))
        key = (source.name, *(np.asarray(value, dtype=float).tobytes() for value in source.parameters.values()))
        return self._once(key, lambda: LawLife(source))

    def _once(self, key: object, make: Callable[[], Life]) -> Life:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]


def _variant(model: Model, row: int) -> Model:
    def single(law: Law, _: object) -> Law:
        values = {key: float(np.ravel(value)[row % np.size(value)]) for key, value in law.parameters.items()}
        return type(law)(**values)

    return model.with_laws(single)


def _stages(life: Life) -> tuple[float, float] | None:
    """Shape and rate of a gamma or exponential life. At one rate, their sum is gamma again."""
    if isinstance(life, LawLife) and life.law.name in ("exponential", "gamma"):
        return life.law.parameters.get("shape", 1.0), life.law.parameters["rate"]
    return None
