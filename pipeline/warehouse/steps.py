"""The order in which the SQL models are built, and when the memory of each staging table can be freed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter

from pipeline.resources import shipped
from pipeline.warehouse.models import Model, models_in, references

_LAYERS = ("staging", "core", "mart")
_LAYER_OF_SCHEMA = {"staging": 0, "core": 1, "meta": 1, "mart": 2}


@dataclass(frozen=True)
class Step:
    """One model, or all those with one kind of batches. `kept` names the staging tables that are read after it."""

    layer: str
    models: tuple[Model, ...]
    kept: frozenset[str]
    freed: frozenset[str]


@cache
def steps() -> list[Step]:
    paths = (shipped("sql") / "checks").glob("*.sql")
    kept = _tables_read(path.read_text(encoding="utf-8") for path in paths)
    forwards, backwards = sorted(_in_order(), key=lambda step: step[0]), []
    for layer, models in reversed(forwards):
        read = _tables_read(model.query for model in models if not model.is_view)
        backwards.append(Step(_LAYERS[layer], tuple(models), kept, read - kept))
        kept |= read
    return backwards[::-1]


@cache
def _models() -> dict[str, Model]:
    return {model.name: model for model in models_in(*_LAYER_OF_SCHEMA)}


def _in_order() -> Iterator[tuple[int, list[Model]]]:
    """Each step's layer and models. A staging model that depends on a published one waits for that one's layer."""
    reads = {name: sorted(references(model.query) & _models().keys()) for name, model in _models().items()}
    step_of = {name: model.batches or name for name, model in _models().items()}
    members: dict[str, list[Model]] = {}
    for name in TopologicalSorter(reads).static_order():
        members.setdefault(step_of[name], []).append(_models()[name])
    needs = {
        step: sorted({step_of[name] for model in models for name in reads[model.name]} - {step})
        for step, models in members.items()
    }
    layers: dict[str, int] = {}
    for step in TopologicalSorter(needs).static_order():
        own = (_LAYER_OF_SCHEMA[model.name.partition(".")[0]] for model in members[step])
        layers[step] = max([*own, *(layers[needed] for needed in needs[step])])
        yield layers[step], members[step]


def _tables_read(queries: Iterable[str]) -> frozenset[str]:
    """The staging tables that these read, directly or through views."""
    found = [_models()[name] for query in queries for name in references(query) if name.startswith("staging.")]
    tables = frozenset(model.name for model in found if not model.is_view)
    views = [model.query for model in found if model.is_view]
    return tables | _tables_read(views) if views else tables
