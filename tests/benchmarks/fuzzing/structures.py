"""Structures of systems: parsed, expanded, compiled and evaluated."""

import numpy as np

from pipeline.systems.limits import ModelError, StructureError
from pipeline.systems.structure import compile_structure
from pipeline.systems.syntax import FUNCTIONS
from pipeline.systems.tree import read_structure
from tests.benchmarks.fuzzing.mutation import mutated

NAMES = [*"abcdefgh", "двигатель", '"two words"', "'a#1'", '""', "series", "1"]
NODES = ["in", "out", "m", "n", '"in"']


def expression(rng, depth):
    if depth <= 0 or rng.random() < 0.2:
        return rng.choice(NAMES) if rng.random() < 0.5 else f"u{rng.randrange(1000)}"
    function = rng.choice(FUNCTIONS)
    members = [expression(rng, depth - 1) for _ in range(rng.randint(1, 4))]
    if function == "copies":
        members = [members[0], str(rng.choice((1, 2, 2, 3, 20)))]
    elif function == "k_of_n":
        members.insert(0, str(rng.randint(1, len(members))))
    elif function == "warm_standby":
        members.insert(0, rng.choice(("0", "0.3", "1", "1e-400")))
    elif function == "network":
        members = [f"[{rng.choice(NODES)}, {rng.choice(NODES)}, {member}]" for member in members]
        members += ["[in, m, x]", "[m, out, y]"]
    return f"{function}({', '.join(members)})"


def large(rng):
    """Near or past the limits: deep, wide, or both."""
    n, depth = rng.choice((30, 300, 3000, 9999)), rng.choice((10, 97, 5000))
    names, shape = rng.choice((3, n)), rng.randrange(4)
    if shape == 0:
        opening = rng.choice(("series(", "parallel(a, ", "standby(", "k_of_n(1, b, "))
        return f"parallel(copies({opening * depth}c{')' * depth}, {rng.choice((1, n))}))"
    if shape == 1:
        return f"k_of_n({rng.randint(1, n)}, {', '.join(f'u{rng.randrange(names)}' for _ in range(n))})"
    if shape == 2:
        pairs = (f"parallel(u{rng.randrange(names)}, u{rng.randrange(names)})" for _ in range(n))
        return f"series({', '.join(pairs)})"
    nodes = ["in", "out", *range(rng.choice((3, n // 3)))]
    links = (f"[{rng.choice(nodes)}, {rng.choice(nodes)}, u{rng.randrange(names)}]" for _ in range(n))
    return f"network({', '.join(links)})"


def structure(rng):
    return mutated(rng, large(rng) if rng.random() < 0.005 else expression(rng, rng.randint(1, 4)))


def read(text, _):
    try:
        compiled = compile_structure(read_structure(text))
    except (StructureError, ModelError):
        return False
    p = np.full((len(compiled.labels), 1), 0.75)
    works, fails = compiled.probabilities(p, 1 - p)
    assert abs(works[0] + fails[0] - 1) < 1e-9
    return True
