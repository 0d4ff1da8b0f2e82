"""The life of a unit or a structure as a function of age, evaluated for a batch of parameter variants at once."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pipeline.life.laws.base import Array, Law
from pipeline.systems.structure import Structure

_CELLS_AT_ONCE = 2_000_000


class State(NamedTuple):
    p: Array
    q: Array
    density: Array


class Life(Protocol):
    """Results have a row for each of `batch` variants and a column for each age. `work` is the cost of one value."""

    batch: int
    work: int

    def survival(self, t: Array) -> Array: ...

    def state(self, t: Array) -> State: ...


def batch_of(law: Law) -> int:
    return max(np.size(value) for value in law.parameters.values())


class LawLife:
    """A life distribution. Its parameters are scalars, or columns with a row for each variant."""

    def __init__(self, law: Law) -> None:
        self.law, self.batch, self.work = law, batch_of(law), 1

    def survival(self, t: Array) -> Array:
        return self.law.survival(t[None])

    def state(self, t: Array) -> State:
        return _law_state(self.law, t[None])


def _law_state(law: Law, t: Array) -> State:
    hazard = law.cumulative_hazard(t)
    return State(np.exp(-hazard), -np.expm1(-hazard), law.density(t))


class FixedLife:
    """A fixed reliability. It holds only at the mission time, unless it is 1."""

    def __init__(self, reliability: float) -> None:
        self.reliability, self.batch, self.work = reliability, 1, 1

    def survival(self, t: Array) -> Array:
        return np.full((1, len(t)), self.reliability)

    def state(self, t: Array) -> State:
        p = self.survival(t)
        return State(p, 1 - p, np.full(p.shape, 0.0 if self.reliability == 1 else np.nan))


class Variants:
    """Several lives of batch size 1, as one batch."""

    def __init__(self, lives: Sequence[Life]) -> None:
        self.lives, self.batch, self.work = lives, len(lives), lives[0].work

    def survival(self, t: Array) -> Array:
        return np.concatenate([life.survival(t) for life in self.lives])

    def state(self, t: Array) -> State:
        return State(*np.concatenate([life.state(t) for life in self.lives], axis=1))


class Units:
    """Many lives evaluated together: copies once, and all the distributions of a family in one call.

    Results are indexed by unit, variant and age.
    """

    def __init__(self, lives: Sequence[Life]) -> None:
        distinct = list(dict.fromkeys(lives))
        self.batch = max(life.batch for life in distinct)
        self.work = sum(life.work for life in distinct)
        families: dict[tuple[type[Law], int], list[LawLife]] = defaultdict(list)
        self._others = [life for life in distinct if not isinstance(life, LawLife)]
        for life in distinct:
            if isinstance(life, LawLife):
                families[type(life.law), life.batch].append(life)
        self._laws = [_stacked([life.law for life in family], batch) for (_, batch), family in families.items()]
        order = [life for family in families.values() for life in family] + self._others
        row = {life: index for index, life in enumerate(order)}
        self._rows = np.array([row[life] for life in lives])

    def survival(self, t: Array) -> Array:
        pieces = [law.survival(t) for law in self._laws] + [life.survival(t)[None] for life in self._others]
        return self._arranged(pieces)

    def state(self, t: Array) -> State:
        states = [_law_state(law, t) for law in self._laws]
        states += [State(*(values[None] for values in life.state(t))) for life in self._others]
        return State(*(self._arranged(pieces) for pieces in zip(*states, strict=True)))

    def _arranged(self, pieces: Sequence[Array]) -> Array:
        full = [piece if piece.shape[1] == self.batch else piece.repeat(self.batch, axis=1) for piece in pieces]
        return np.concatenate(full)[self._rows]


def _stacked(laws: Sequence[Law], batch: int) -> Law:
    columns = {name: np.empty((len(laws), batch, 1)) for name in laws[0].parameter_names}
    for row, law in enumerate(laws):
        for name, value in law.parameters.items():
            columns[name][row] = value
    return type(laws[0])(**columns)


class StructureLife:
    def __init__(self, structure: Structure, lives: Sequence[Life], units: Units | None = None) -> None:
        self.structure = structure
        self.lives = lives
        self.units = units or Units(lives)
        self.batch = self.units.batch
        self.work = structure.size + self.units.work

    def survival(self, t: Array) -> Array:
        pieces = []
        for ages in self._slices(t):
            p = self.units.survival(ages).reshape(len(self.lives), -1)
            whole = p.prod(axis=0) if self.structure.is_series else self.structure.probabilities(p, 1 - p)[0]
            pieces.append(whole.reshape(self.batch, -1))
        return np.concatenate(pieces, axis=1)

    @np.errstate(invalid="ignore")
    def state(self, t: Array) -> State:
        pieces = []
        for ages in self._slices(t):
            p, q, density = (values.reshape(len(self.lives), -1) for values in self.units.state(ages))
            whole_p, whole_q, birnbaum = self.structure.birnbaum(p, q)
            pieces.append(np.reshape([whole_p, whole_q, (birnbaum * density).sum(axis=0)], (3, self.batch, -1)))
        return State(*np.concatenate(pieces, axis=2))

    def _slices(self, t: Array) -> list[Array]:
        width = max(_CELLS_AT_ONCE // (len(self.lives) * self.batch), 1)
        return [t[start : start + width] for start in range(0, len(t), width)]
