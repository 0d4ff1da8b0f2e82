"""Building reduced, ordered binary decision diagrams within a budget."""

from collections.abc import Sequence

from pipeline.systems.limits import MOST_DIAGRAM_NODES, TooLarge

FAILED, WORKS = 0, 1
_BELOW_ALL = 1 << 60


def over_budget() -> TooLarge:
    return TooLarge(
        f"Its decision diagram passes the budget of {MOST_DIAGRAM_NODES:,} nodes. "
        "Share fewer units between branches, or move a part that shares none into a system of its own."
    )


class Builder:
    """A node is an index into `nodes`: (variable, the node if it has failed, the node if it works).

    Variables grow from the root down, and a node's index is above those of its children.
    """

    def __init__(self, budget: int = MOST_DIAGRAM_NODES) -> None:
        self.budget = budget
        self.nodes = [(_BELOW_ALL, FAILED, FAILED), (_BELOW_ALL, WORKS, WORKS)]
        self._known: dict[tuple[int, int, int], int] = {}
        self._chosen: dict[tuple[int, int, int], int] = {}

    def node(self, variable: int, low: int, high: int) -> int:
        if low == high:
            return low
        key = (variable, low, high)
        found = self._known.get(key)
        if found is None:
            found = self._known[key] = len(self.nodes)
            self.nodes.append(key)
            if found > self.budget:
                raise over_budget()
        return found

    def choose(self, test: int, low: int, high: int) -> int:
        """The function that is `high` where `test` works and `low` elsewhere.

        It keeps a stack of its own, since a diagram may be deeper than Python lets calls be.
        """
        nodes, chosen = self.nodes, self._chosen
        variable, if_failed, if_working = nodes[test]
        if (if_failed, if_working) == (FAILED, WORKS) and nodes[low][0] > variable < nodes[high][0]:
            return self.node(variable, low, high)
        results: list[int] = []
        pending = [((test, low, high), -1)]
        while pending:
            key, top = pending.pop()
            f, g, h = key
            if top >= 0:
                working = results.pop()
                results[-1] = chosen[key] = self.node(top, results[-1], working)
                if len(chosen) > 2 * self.budget:
                    raise over_budget()
            elif f == FAILED or g == h:
                results.append(g)
            elif f == WORKS:
                results.append(h)
            elif g == FAILED and h == WORKS:
                results.append(f)
            elif key in chosen:
                results.append(chosen[key])
            else:
                a, b, c = nodes[f], nodes[g], nodes[h]
                top = min(a[0], b[0], c[0])
                a, b, c = (
                    a if a[0] == top else (top, f, f),
                    b if b[0] == top else (top, g, g),
                    c if c[0] == top else (top, h, h),
                )
                pending += ((key, top), ((a[2], b[2], c[2]), -1), ((a[1], b[1], c[1]), -1))
        return results[0]

    def at_least(self, k: int, members: Sequence[int]) -> int:
        """The function that works where at least k of the members do."""
        n = len(members)
        if k * (n - k + 1) > self.budget:
            raise over_budget()
        needing = [WORKS] + [FAILED] * k
        for position in reversed(range(n)):
            for needed in range(min(k, n - position), max(k - position, 1) - 1, -1):
                needing[needed] = self.choose(members[position], needing[needed], needing[needed - 1])
        return needing[k]
