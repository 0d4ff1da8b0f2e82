"""Minimal cut sets: the smallest sets of units whose joint failure stops the system."""

from collections.abc import Iterable, Sequence

from pipeline.systems.limits import TooLarge
from pipeline.systems.logic import Chain, Diagram
from pipeline.systems.structure import Structure

CutSet = tuple[int, ...]
MOST_CUT_SETS = 10_000
_MOST_WORK = 3_000_000


def minimal_cut_sets(structure: Structure, order: int) -> tuple[list[CutSet], int]:
    """The sets, smallest first, and the order up to which they are all there: lower than asked where too many."""
    found: list[CutSet] = []
    for tried in range(1, min(order, len(structure.units)) + 1):
        try:
            found = _up_to(structure, tried)
        except TooLarge:
            return found, tried - 1
        if structure.is_series:
            break
    return found, order


def _up_to(structure: Structure, order: int) -> list[CutSet]:
    families: list[list[CutSet]] = [[(unit,)] for unit in range(len(structure.units))]
    for module in structure.modules:
        inputs = [families[slot] for slot in module.inputs]
        family: list[CutSet] = []
        for cut in _of_inputs(module.logic, order):
            family += _joined([inputs[index] for index in cut], order)
            _check(len(family), MOST_CUT_SETS)
        families.append(sorted(family, key=len))
    return sorted((tuple(sorted(cut)) for cut in families[-1]), key=lambda cut: (len(cut), cut))


def _of_inputs(logic: Chain | Diagram, order: int) -> Iterable[CutSet]:
    if isinstance(logic, Chain):
        return [(index,) for index in range(logic.size)] if logic.is_series else [tuple(range(logic.size))]
    below: list[set[CutSet]] = [{()}, set()]
    work = 0
    for variable, low, high in logic.nodes():
        # The logic is monotone, so a set that is minimal with the variable failed is spoilt only by being minimal
        # with it working too.
        needing = {(variable, *cut) for cut in below[low] if len(cut) < order and cut not in below[high]}
        below.append(below[high] | needing if needing else below[high])
        work += len(below[low]) + len(below[-1])
        _check(work, _MOST_WORK)
    return below[-1]


def _joined(families: Sequence[list[CutSet]], order: int) -> list[CutSet]:
    """Every union of one set from each family that is within the order. Families list their smallest sets first."""
    if not all(families):
        return []
    room = order - sum(len(family[0]) for family in families)
    unions: list[CutSet] = [()] if room >= 0 else []
    for family in families:
        room += len(family[0])
        grown = []
        for union in unions:
            for cut in family:
                if len(union) + len(cut) > room:
                    break
                grown.append(union + cut)
            _check(len(grown), MOST_CUT_SETS)
        unions = grown
    return unions


def _check(amount: int, limit: int) -> None:
    if amount > limit:
        raise TooLarge("There are too many cut sets.")
