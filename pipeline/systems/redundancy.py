"""The four classic ways to add spares to a system: to the whole or to each unit, active or in cold standby."""

from collections.abc import Sequence

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.systems.composition import Composer
from pipeline.systems.limits import TooLarge
from pipeline.systems.lives import Life, State, StructureLife, Units
from pipeline.systems.structure import compile_structure
from pipeline.systems.tree import Unit

SCHEMES = ("whole_active", "element_active", "whole_standby", "element_standby")
_MOST_UNLIKE_UNITS = 50
_MOST_WORK = 2_000


def with_spares(whole: StructureLife, scheme: str, spares: int, composer: Composer) -> Life:
    """The life of the system once the whole, or each unit, has that many spares like itself."""
    n = spares + 1
    if scheme == "whole_active":
        return StructureLife(compile_structure(Unit("", "")), [whole], _Paralleled([whole], n))
    if scheme == "element_active":
        return StructureLife(whole.structure, whole.lives, _Paralleled(whole.lives, n))
    if scheme == "whole_standby":
        life = composer.joined(whole.structure, whole.lives)
        if life.work > _MOST_WORK:
            raise TooLarge(f"Standby of the whole is worked out for at most {_MOST_WORK:,} units and diagram nodes.")
        return composer.summed([life] * n)
    distinct = dict.fromkeys(whole.lives)
    if len(distinct) > _MOST_UNLIKE_UNITS:
        raise TooLarge(f"Standby by element is worked out for at most {_MOST_UNLIKE_UNITS} unlike units.")
    backed = {life: composer.summed([life] * n) for life in distinct}
    return StructureLife(whole.structure, [backed[life] for life in whole.lives])


class _Paralleled(Units):
    """Each unit as n like ones in parallel."""

    def __init__(self, lives: Sequence[Life], n: int) -> None:
        super().__init__(lives)
        self._n = n

    def survival(self, t: Array) -> Array:
        return self._any_works(super().survival(t))

    @np.errstate(invalid="ignore")
    def state(self, t: Array) -> State:
        p, q, density = super().state(t)
        return State(self._any_works(p), q**self._n, self._n * q ** (self._n - 1) * density)

    @np.errstate(divide="ignore")
    def _any_works(self, p: Array) -> Array:
        return -np.expm1(self._n * np.log1p(-np.minimum(p, 1)))
