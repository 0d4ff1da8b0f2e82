"""The four classic ways to add spares to a system: to the whole or to each unit, active or in cold standby."""

from pipeline.systems.composition import Composer
from pipeline.systems.limits import TooLarge
from pipeline.systems.lives import Life, StructureLife
from pipeline.systems.structure import compile_structure
from pipeline.systems.tree import Gate, Unit

SCHEMES = ("none", "whole_active", "element_active", "whole_standby", "element_standby")
_MOST_UNLIKE_UNITS = 100


def with_spares(whole: StructureLife, scheme: str, spares: int, composer: Composer) -> Life:
    """The life of the system once the whole, or each unit, has that many spares like itself."""
    if scheme == "none":
        return whole
    parallel = compile_structure(Gate("parallel", tuple(Unit("", "") for _ in range(spares + 1))))

    def backed(life: Life) -> Life:
        lives = [life] * (spares + 1)
        return composer.summed(lives) if scheme.endswith("standby") else composer.joined(parallel, lives)

    if scheme.startswith("whole"):
        return backed(composer.joined(whole.structure, whole.lives))
    distinct = dict.fromkeys(whole.lives)
    if scheme == "element_standby" and len(distinct) > _MOST_UNLIKE_UNITS:
        raise TooLarge(f"Standby by element is worked out for at most {_MOST_UNLIKE_UNITS} unlike units.")
    backed_lives = {life: backed(life) for life in distinct}
    return StructureLife(whole.structure, [backed_lives[life] for life in whole.lives])
