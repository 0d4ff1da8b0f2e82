"""A ragged array: the weighted values of many groups, stored contiguously."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pipeline.life.laws.base import Array

Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


def order_within(group: Indices, values: Array) -> Indices:
    """The indices that sort by group and then by value. Two sorts are several times faster than `lexsort`."""
    order = np.argsort(values)
    return order[np.argsort(group.astype(np.min_scalar_type(group.max(initial=0)))[order], kind="stable")]


@dataclass(frozen=True)
class Ragged:
    """`sizes` is the number of values in each group. Every operation treats the groups independently."""

    values: Array
    weights: Array
    sizes: Indices

    @classmethod
    def of_rows(cls, rows: Array) -> "Ragged":
        """One group for each row of a matrix, with unit weights."""
        return cls(rows.ravel(), np.ones(rows.size), np.full(len(rows), rows.shape[1]))

    @cached_property
    def starts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def group(self) -> Indices:
        return self.spread(np.arange(len(self.sizes)))

    @cached_property
    def count(self) -> Array:
        return self.total(self.weights)

    @cached_property
    def slices(self) -> list[slice]:
        return list(map(slice, self.starts.tolist(), (self.starts + self.sizes).tolist()))

    @cached_property
    def running_weights(self) -> Array:
        return self.running(self.weights)

    def spread(self, by_group: NDArray) -> NDArray:
        """Broadcasts one value for each group to one for each element."""
        return np.repeat(by_group, self.sizes, axis=-1)

    def total(self, terms: Array) -> Array:
        return self.reduce(np.add, terms, 0.0)

    def greatest(self) -> Array:
        return self.reduce(np.maximum, self.values, -np.inf)

    def least(self) -> Array:
        return self.reduce(np.minimum, self.values, np.inf)

    def reduce(self, operation: np.ufunc, terms: Array, empty: float) -> Array:
        result = np.full((*terms.shape[:-1], len(self.sizes)), empty)
        if len(self.values):
            result[..., self.sizes > 0] = operation.reduceat(terms, self.starts[self.sizes > 0], axis=-1)
        return result

    def running(self, terms: Array) -> Array:
        """Cumulative sums within each group."""
        sums = np.empty_like(terms)
        for rows in self.slices:
            np.add.accumulate(terms[..., rows], axis=-1, out=sums[..., rows])
        return sums

    def rank(self, queries: "Ragged", side: Literal["left", "right"] = "left") -> Indices:
        """`searchsorted` within each group. The values must be sorted."""
        ranks = np.zeros(len(queries.values), dtype=np.intp)
        if len(self.values):
            for own, asked in zip(self.slices, queries.slices, strict=True):
                ranks[asked] = self.values[own].searchsorted(queries.values[asked], side)
        return ranks

    def step(self, heights: Array, queries: "Ragged", side: Literal["left", "right"] = "right") -> Array:
        """Evaluates at each query the step function that is 0, then each height from its sorted value on."""
        if not len(self.values):
            return np.zeros((*heights.shape[:-1], len(queries.values)))
        rank = self.rank(queries, side)
        return np.where(rank > 0, heights[..., queries.spread(self.starts - 1) + rank], 0.0)

    def weight_below(self, queries: "Ragged", side: Literal["left", "right"] = "left") -> Array:
        return self.step(self.running_weights, queries, side)

    def holding(self, values: Array) -> "Ragged":
        """Other values with the same weights and groups."""
        return Ragged(values, self.weights, self.sizes)

    def take(self, groups: Indices) -> "Ragged":
        """Selects groups by index. An index may repeat."""
        sizes = self.sizes[groups]
        if not len(self.values):
            return Ragged(self.values, self.weights, sizes)
        rows = np.repeat(self.starts[groups] - np.cumsum(sizes) + sizes, sizes)
        rows += np.arange(len(rows))
        return Ragged(self.values[rows], self.weights[rows], sizes)

    def where(self, is_kept: Flags) -> "Ragged":
        rows = np.flatnonzero(is_kept)
        sizes = np.diff(np.searchsorted(rows, np.cumsum(self.sizes)), prepend=0)
        return Ragged(self.values[rows], self.weights[rows], sizes)

    def joined(self, other: "Ragged", sign: float = 1.0) -> "Ragged":
        """Concatenates group by group. The other's weights are multiplied by `sign`."""
        if not len(other.values):
            return self
        own = np.arange(len(self.values)) + self.spread(other.starts)
        others = np.arange(len(other.values)) + other.spread(self.starts + self.sizes)
        values, weights = np.empty((2, len(own) + len(others)))
        values[own], values[others] = self.values, other.values
        weights[own], weights[others] = self.weights, sign * other.weights
        return Ragged(values, weights, self.sizes + other.sizes)

    def tallied(self) -> "Ragged":
        """Each group's sorted distinct values, with the weights of ties summed."""
        if not len(self.values):
            return self
        order = order_within(self.group, self.values)
        values = self.values[order]
        is_first = np.append(True, values[1:] != values[:-1])
        is_first[self.starts[self.sizes > 0]] = True
        distinct = self.holding(values).where(is_first)
        return Ragged(distinct.values, np.add.reduceat(self.weights[order], np.flatnonzero(is_first)), distinct.sizes)
