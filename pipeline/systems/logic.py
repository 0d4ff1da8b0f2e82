"""The logic of one gate over independent inputs, evaluated for many cases at once.

`p` and `q` have a row an input and a column a case. Both P and Q are sums of products of them, with no subtraction,
so each keeps its relative precision however small it is.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.systems.builder import Builder

_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Chain:
    """Inputs in series, or else in parallel."""

    is_series: bool
    size: int

    def solve(self, p: Array, q: Array, slopes: Array | None = None) -> tuple[Array, Array]:
        """P and Q; and into `slopes`, if given, dP/dp of each input."""
        needed, other = (p, q) if self.is_series else (q, p)
        so_far = _running_product(needed)
        rest = other[0] + np.einsum("ij,ij->j", other[1:], so_far[:-1])
        if slopes is not None:
            slopes[0] = 1.0
            slopes[1:] = so_far[:-1]
            slopes[:-1] *= _running_product(needed[:0:-1])[::-1]
        return (so_far[-1], rest) if self.is_series else (rest, so_far[-1])


def _running_product(rows: Array) -> Array:
    if len(rows) > rows.shape[1] // 100:
        return rows.cumprod(axis=0)
    # Down a few long rows, cumprod is several times slower than whole-row products.
    product = rows.copy()
    for before, row in pairwise(product):
        row *= before
    return product


class Diagram:
    """A decision diagram with the nodes of each variable side by side, so that a variable costs a few array steps.

    Nodes 0 and 1 are failed and working, children come before their parents, and the root is last.
    """

    def __init__(self, builder: Builder, root: int, is_vote: bool = False) -> None:
        is_used = [True, True] + [False] * (root - 1)
        is_used[root] = True
        for node in range(root, 1, -1):
            if is_used[node]:
                _, low, high = builder.nodes[node]
                is_used[low] = is_used[high] = True
        used = np.flatnonzero(is_used)
        table = np.array(builder.nodes[: root + 1])
        used = used[np.argsort(-table[used, 0], kind="stable")]
        renumbered = np.zeros(root + 1, dtype=np.intp)
        renumbered[used] = np.arange(len(used))
        self.is_vote = is_vote
        self.size = len(used)
        self.variable: Indices = table[used, 0]
        self.low: Indices = renumbered[table[used, 1]]
        self.high: Indices = renumbered[table[used, 2]]
        bounds = [*(np.flatnonzero(np.diff(self.variable)) + 1).tolist(), self.size]
        self.levels = [(int(self.variable[start]), slice(start, stop)) for start, stop in pairwise(bounds)]

    def nodes(self) -> list[tuple[int, int, int]]:
        """Variable, low and high of each node from the third on."""
        return list(zip(self.variable[2:].tolist(), self.low[2:].tolist(), self.high[2:].tolist(), strict=True))

    def solve(self, p: Array, q: Array, slopes: Array | None = None) -> tuple[Array, Array]:
        """P and Q; and into `slopes`, if given, dP/dp of each input."""
        result = np.empty((2, p.shape[1]))
        width = max(_CELLS_AT_ONCE // self.size, 8)
        for start in range(0, p.shape[1], width):
            cases = slice(start, start + width)
            gaps = None if slopes is None else np.empty((self.size, len(result[0, cases])))
            result[:, cases] = self._upwards(p[:, cases], q[:, cases], gaps)
            if slopes is not None and gaps is not None:
                slopes[:, cases] = self._downwards(p[:, cases], q[:, cases], gaps)
        return result[0], result[1]

    def _upwards(self, p: Array, q: Array, gaps: Array | None) -> Array:
        chances = np.empty((2, self.size, p.shape[1]))
        chances[:, :2] = [[[0.0], [1.0]], [[1.0], [0.0]]]
        for variable, level in self.levels:
            low, high = chances.take(self.low[level], axis=1), chances.take(self.high[level], axis=1)
            if gaps is not None:
                # P(high) - P(low), in a form that is precise whether P or Q is the small one.
                np.subtract(high[0] * low[1], low[0] * high[1], out=gaps[level])
            high *= p[variable]
            low *= q[variable]
            np.add(high, low, out=chances[:, level])
        return chances[:, -1]

    def _downwards(self, p: Array, q: Array, gaps: Array) -> Array:
        """A variable's slope sums, over its nodes, the chance of reaching the node times the gap between its sides."""
        slopes = np.zeros(p.shape)
        flows = np.empty((2 * self.size, p.shape[1]))
        reach = np.ones((1, p.shape[1]))
        for (variable, level), (edges, starts) in zip(reversed(self.levels), reversed(self._inflows), strict=True):
            if len(edges):
                reach = np.add.reduceat(flows.take(edges, axis=0), starts)
            np.multiply(reach, q[variable], out=flows[level])
            np.multiply(reach, p[variable], out=flows[self.size :][level])
            slopes[variable] = np.einsum("ij,ij->j", reach, gaps[level])
        return np.maximum(slopes, 0.0)

    @cached_property
    def _inflows(self) -> list[tuple[Indices, Indices]]:
        """For each level, the edges into it sorted by node, and where each node's edges start."""
        targets = np.concatenate([self.low, self.high])
        edges = np.argsort(targets, kind="stable")
        starts = np.searchsorted(targets[edges], np.arange(self.size + 1))
        return [
            (edges[starts[level.start] : starts[level.stop]], starts[level] - starts[level.start])
            for _, level in self.levels
        ]
