"""Models written briefly, and random structures whose answers come from listing every state."""

from itertools import combinations, pairwise, product

import numpy as np

from pipeline.life.laws import make_law
from pipeline.systems.figures import curve, mean_life
from pipeline.systems.model import LifeFactory, Model, Part
from pipeline.systems.structure import compile_structure
from pipeline.systems.tree import read_structure

BRIDGE = 'network(["in", "a", x1], ["in", "b", x2], ["a", "b", x3], ["a", "out", x4], ["b", "out", x5])'


def exponential(rate):
    return make_law("exponential", rate=rate)


def weibull(shape, scale):
    return make_law("weibull", shape=shape, scale=scale)


def normal(mu, sigma):
    return make_law("normal", mu=mu, sigma=sigma)


def model(text, **sources):
    return Model(read_structure(text), {n: s if isinstance(s, Part) else Part(s) for n, s in sources.items()})


def life(text, **sources):
    return LifeFactory().system(model(text, **sources))


def figures(whole, age):
    """P, Q, hazard and mean life."""
    p, q, _, hazard = (values[0] for values in curve(whole, np.array([float(age)])))
    return p, q, hazard, mean_life(whole)


def compiled(text):
    return compile_structure(read_structure(text))


def grid(n):
    """Links of an n by n grid of nodes, from one corner to the opposite one."""
    names = {(0, 0): "in", (n - 1, n - 1): "out"}
    pairs = [((r, c), (r + dr, c + dc)) for r in range(n) for c in range(n) for dr, dc in ((0, 1), (1, 0))]
    return [tuple(names.get(node, "n{}_{}".format(*node)) for node in pair) for pair in pairs if max(pair[1]) < n]


def network(links):
    return "network(" + ", ".join(f'["{a}", "{b}", x{index}]' for index, (a, b) in enumerate(links)) + ")"


def random_links(rng, n_nodes, n_extra):
    """A chain from end to end, and further links anywhere: doubled ones, loops and dead ends among them."""
    nodes = ["in", *(f"n{index}" for index in range(n_nodes)), "out"]
    chain = ["in", *nodes[1 : 1 + rng.integers(n_nodes + 1)], "out"]
    links = [*pairwise(chain), *(tuple(map(str, rng.choice(nodes, 2))) for _ in range(n_extra))]
    return [links[index] for index in rng.permutation(len(links))]


def random_structure(rng, n_names=8, depth=3):
    """Its text, and a function from a mapping of names to arrays of states to the structure's states."""
    if depth == 0 or (depth < 3 and rng.random() < 0.3):
        name = f"x{rng.integers(n_names)}"
        return name, lambda up: up[name]
    kind = rng.choice(["series", "parallel", "k_of_n", "network"])
    links = random_links(rng, 2, 3) if kind == "network" else [None] * rng.integers(2, 5)
    texts, members = zip(*(random_structure(rng, n_names, depth - 1) for _ in links), strict=True)
    if kind == "network":
        text = ", ".join(f'["{a}", "{b}", {member}]' for (a, b), member in zip(links, texts, strict=True))
        return f"network({text})", lambda up: _joined(links, [member(up) for member in members])
    k = {"series": len(members), "parallel": 1}.get(kind) or rng.integers(1, len(members) + 1)
    text = f"{kind}({f'{k}, ' * (kind == 'k_of_n')}{', '.join(texts)})"
    return text, lambda up: sum(member(up).astype(int) for member in members) >= k


def _joined(links, states):
    reached = {node: np.full(len(states[0]), node == "in") for link in links for node in link}
    for _ in links:
        for (a, b), works in zip(links, states, strict=True):
            reached[a], reached[b] = reached[a] | (reached[b] & works), reached[b] | (reached[a] & works)
    return reached["out"]


class Enumeration:
    def __init__(self, names, works):
        self.states = np.array(list(product([False, True], repeat=len(names))))
        self.works = works(dict(zip(names, self.states.T, strict=True)))

    def weights(self, p):
        return np.where(self.states, p, 1 - p).prod(axis=1)

    def reliability(self, p, unit=None, value=None):
        p = p if unit is None else np.where(np.arange(len(p)) == unit, value, p)
        return self.weights(p)[self.works].sum()

    def duplicated(self, p, units):
        return self.reliability(np.where(np.isin(np.arange(len(p)), units), 1 - (1 - p) ** 2, p))

    def cut_sets(self):
        cuts = {tuple(np.flatnonzero(~state).tolist()) for state in self.states[~self.works]}
        return {cut for cut in cuts if not any(less in cuts for less in combinations(cut, len(cut) - 1))}
