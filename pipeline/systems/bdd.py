"""Builds reduced ordered binary decision diagrams (BDDs) for k-out-of-n gates and two-terminal networks."""

from collections import defaultdict
from collections.abc import Sequence

from pipeline.notices import Message
from pipeline.systems.limits import MOST_DIAGRAM_NODES, TooLarge

FAILED, WORKS = 0, 1
_BELOW_ALL = 1 << 60

ENDS = ("in", "out")
Links = Sequence[tuple[str, str]]
# For each state before a link: the state after it if the link has failed, and if it works.
_Step = list[tuple[int, int]]
_NODES_PER_STATE_COST = 200


def over_budget() -> TooLarge:
    return TooLarge(Message("system_diagram_limit", most=MOST_DIAGRAM_NODES))


class BddBuilder:
    """A node is an index into `nodes`, which holds (variable, child if it has failed, child if it works).

    Variables increase from the root down, and a node's index is above those of its children.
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
        """The if-then-else operation: `high` where `test` works, else `low`.

        It uses an explicit stack, since a diagram may be deeper than Python's recursion limit.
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
        """The BDD of a k-out-of-n gate."""
        n = len(members)
        if k * (n - k + 1) > self.budget:
            raise over_budget()
        needing = [WORKS] + [FAILED] * k
        for position in reversed(range(n)):
            for needed in range(min(k, n - position), max(k - position, 1) - 1, -1):
                needing[needed] = self.choose(members[position], needing[needed], needing[needed - 1])
        return needing[k]


def distances(links: Links, start: str = ENDS[0]) -> dict[str, int]:
    """The nodes reachable from `start`, numbered in breadth-first order."""
    neighbours = defaultdict(list)
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
    order, queue = {start: 0}, [start]
    for node in queue:
        for neighbour in neighbours[node]:
            if neighbour not in order:
                order[neighbour] = len(order)
                queue.append(neighbour)
    return order


def link_order(links: Links) -> list[int]:
    """The links reachable from `in`, in whichever of a few orders keeps the frontier smallest."""
    sweeps = [distances(links, end) for end in ENDS]
    written = [index for index, (a, b) in enumerate(links) if a != b and a in sweeps[0]]
    orders = [sorted(written, key=lambda i: sorted((rank[links[i][0]], rank[links[i][1]]))) for rank in sweeps]
    return min((*orders, written, _depth_first(links, written)), key=lambda order: _cost(links, order))


def _depth_first(links: Links, usable: list[int]) -> list[int]:
    """An order that suits many long parallel routes."""
    touching = defaultdict(list)
    for index in usable:
        for node in links[index]:
            touching[node].append(index)
    order: dict[int, None] = {}
    pending = touching.pop(ENDS[0])
    while pending:
        if (index := pending.pop()) not in order:
            order[index] = None
            pending += [other for node in links[index] if node != ENDS[1] for other in touching.pop(node, [])]
    return list(order | dict.fromkeys(usable))


def _cost(links: Links, order: list[int]) -> int:
    last = {node: index for index in order for node in links[index]}
    frontier: set[str] = set()
    total = 0
    for index in order:
        frontier.update(links[index])
        frontier.difference_update([node for node in links[index] if last[node] == index])
        total += 3 ** min(len(frontier), 40)
    return total


def connection(builder: BddBuilder, links: Links, members: Sequence[int]) -> int:
    """The BDD that works where working links join `in` to `out`. `members` are the links' BDDs, in order."""
    below = [FAILED, WORKS]
    for member, step in zip(reversed(members), reversed(_steps(links, builder.budget)), strict=True):
        below = [FAILED, WORKS, *(builder.choose(member, below[low], below[high]) for low, high in step)]
    return below[2]


def _steps(links: Links, budget: int) -> list[_Step]:
    """The frontier method. A state is a string with a connected-component label for each frontier node.

    A component's label is that of its terminal, or else of its last node to leave, so equal states are equal strings.
    """
    last = {node: position for position, link in enumerate(links) for node in link}
    ranked = sorted(last, key=lambda node: (node in ENDS, last[node]))
    mark = {node: chr(rank + 1) for rank, node in enumerate(ranked)}
    ends = {mark[end] for end in ENDS}
    frontier: list[str] = []
    states, steps, spent = [""], [], 0
    for position, link in enumerate(links):
        arriving = [node for node in link if node not in frontier]
        frontier += arriving
        fresh = "".join(mark[node] for node in arriving)
        first, second = (frontier.index(node) for node in link)
        leaving = sorted((frontier.index(node) for node in link if last[node] == position), reverse=True)
        for place in leaving:
            del frontier[place]
        needed = [mark[end] for end in ENDS if last[end] <= position]
        following: dict[str, int] = {}
        step = []
        for state in states:
            state += fresh
            a, b = state[first], state[second]
            low = high = _enter(state, leaving, needed, following)
            if a in ends and b in ends and a != b:
                high = WORKS
            elif a != b:
                high = _enter(state.replace(a, b) if a < b else state.replace(b, a), leaving, needed, following)
            step.append((low, high))
        steps.append(step)
        states = list(following)
        spent += len(states) * (1 + len(frontier) // _NODES_PER_STATE_COST)
        if spent > budget:
            raise over_budget()
    return steps


def _enter(state: str, leaving: list[int], needed: list[str], following: dict[str, int]) -> int:
    for place in leaving:
        state = state[:place] + state[place + 1 :]
    for end in needed:
        if end not in state:
            return FAILED
    return following.setdefault(state, len(following) + 2)
