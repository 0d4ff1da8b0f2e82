"""Whether working links join `in` to `out`, decided link by link without listing the paths."""

from collections import defaultdict
from collections.abc import Sequence

from pipeline.systems.builder import FAILED, WORKS, Builder, over_budget

ENDS = ("in", "out")
Links = Sequence[tuple[str, str]]
# For each state before a link: the state after it if the link has failed, and if it works.
_Step = list[tuple[int, int]]
_CHARACTERS_A_STATE = 200


def distances(links: Links, start: str = ENDS[0]) -> dict[str, int]:
    """The nodes that `start` reaches, numbered from the nearest."""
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
    """The links that `in` reaches, in the order, of a few tried, that keeps the fewest nodes half done at once."""
    sweeps = [distances(links, end) for end in ENDS]
    written = [index for index, (a, b) in enumerate(links) if a != b and a in sweeps[0]]
    orders = [sorted(written, key=lambda i: sorted((rank[links[i][0]], rank[links[i][1]]))) for rank in sweeps]
    return min((*orders, written, _chain_by_chain(links, written)), key=lambda order: _cost(links, order))


def _chain_by_chain(links: Links, usable: list[int]) -> list[int]:
    """Depth first, which suits many long routes side by side."""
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


def connection(builder: Builder, links: Links, members: Sequence[int]) -> int:
    """The function that works where the ends are joined. `members` are the functions of the links, in their order."""
    below = [FAILED, WORKS]
    for member, step in zip(reversed(members), reversed(_steps(links, builder.budget)), strict=True):
        below = [FAILED, WORKS, *(builder.choose(member, below[low], below[high]) for low, high in step)]
    return below[2]


def _steps(links: Links, budget: int) -> list[_Step]:
    """A state says which of the half-done nodes are joined so far: it is a string with a mark for each of them.

    Joined nodes carry the mark of the one that is finished last, or of an end. So equal states are equal strings.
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
        spent += len(states) * (1 + len(frontier) // _CHARACTERS_A_STATE)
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
