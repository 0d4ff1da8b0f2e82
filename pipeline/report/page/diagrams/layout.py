"""Where a block diagram's boxes, frames and wires go, in pixels. A long series continues on the next line."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from textwrap import wrap
from typing import NamedTuple
from unicodedata import east_asian_width

from pipeline.report.page.diagrams.outline import Box, Group, Item, items_in
from pipeline.report.translations import Translator
from pipeline.systems.bdd import ENDS, distances

WIDTHS = {"wide": 940, "narrow": 300}
LINE = 14
# A wire's length between two things, the space between two lines, and a frame's padding.
_WIRE, _GAP, _PAD = 10, 10, 6
_NARROWEST_TEXT, _WIDEST_TEXT, _MOST_LINES = 52, 150, 4
_BANDS = 4
_STEPS = (0.0001, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25)
_ORDERS_TRIED = 300

Point = tuple[float, float]


class Shape(NamedTuple):
    """A box or a frame. `lines` has each line of its text with that line's CSS class."""

    x: float
    y: float
    width: float
    height: float
    item: Item
    lines: Sequence[tuple[str, str]]


@dataclass
class Drawing:
    """The wiring enters at the left edge at the height `entry`, and leaves at the right edge at `exit`."""

    width: float = 0
    height: float = 0
    entry: float = 0
    exit: float = 0
    shapes: list[Shape] = field(default_factory=list)
    wires: list[Sequence[Point]] = field(default_factory=list)
    junctions: list[Point] = field(default_factory=list)

    def place(self, part: "Drawing", x: float, y: float) -> tuple[Point, Point]:
        """Returns where the part's wiring enters and leaves."""
        self.shapes += [shape._replace(x=shape.x + x, y=shape.y + y) for shape in part.shapes]
        self.wires += [[(a + x, b + y) for a, b in wire] for wire in part.wires]
        self.junctions += [(a + x, b + y) for a, b in part.junctions]
        self.height = max(self.height, y + part.height)
        return (x, y + part.entry), (x + part.width, y + part.exit)

    def path(self) -> str:
        return "".join("M" + "L".join(f"{x:g} {y:g}" for x, y in wire) for wire in self.wires)


@dataclass(frozen=True)
class Diagram:
    """A drawing for each of `WIDTHS`. Criticality is coloured in bands of `step`, which `legend` names."""

    title: str
    drawings: dict[str, Drawing]
    step: float
    legend: Sequence[str]
    notes: Sequence[str]

    def style(self, item: Item) -> str:
        band = "" if item.criticality is None else f"band{min(int(item.criticality / self.step), _BANDS - 1)}"
        marks = {"spare": item.is_spare, "shared": isinstance(item, Box) and item.is_shared}
        kind = "block" if isinstance(item, Box) else "group"
        return " ".join(filter(None, [kind, band, *(mark for mark, applies in marks.items() if applies)]))


def diagram(tr: Translator, root: Item) -> Diagram:
    items = items_in(root)
    highest = max((item.criticality for item in items if item.criticality is not None), default=None)
    step = next(step for step in _STEPS if _BANDS * step >= min(highest or 0, 1))
    bands = [tr.interval(*(tr.exact_percent(end * step) for end in (at, at + 1))) for at in range(_BANDS)]
    boxes = [item for item in items if isinstance(item, Box)]
    applying = {
        "spare": any(item.is_spare for item in items),
        "shared": any(box.is_shared for box in boxes),
        "one_unit": any(isinstance(item, Group) and item.criticality is not None for item in items),
        "condensed": any(box.is_summary for box in boxes),
    }
    notes = [tr(f"diagram.note.{name}") for name, applies in applying.items() if applies]
    drawings = {name: _with_ends(_draw(tr, root, width - 2 * _WIRE)) for name, width in WIDTHS.items()}
    return Diagram(tr("diagram.title"), drawings, step, [] if highest is None else bands, notes)


def _with_ends(part: Drawing) -> Drawing:
    whole = Drawing(part.width + 2 * _WIRE)
    entry, exit = whole.place(part, _WIRE, 2)
    ends = [(3, entry[1]), (whole.width - 3, exit[1])]
    whole.wires += [[ends[0], entry], [exit, ends[1]]]
    return replace(whole, height=whole.height + 2, junctions=[*whole.junctions, *ends])


def _draw(tr: Translator, item: Item, room: float) -> Drawing:
    """As wide as `room` at most, unless the narrowest boxes do not fit in it."""
    if isinstance(item, Box):
        return _box(tr, item, room)
    room -= 2 * _PAD if item.title else 0
    if item.wiring == "network":
        inner = _network(tr, item, room)
    elif item.wiring == "series":
        inner = _series(tr, item.members, room)
    elif item.wiring == "parallel":
        inner = _parallel([_draw(tr, member, room - 2 * _WIRE) for member in item.members])
    else:
        inner = _loose([_draw(tr, member, room) for member in item.members], room)
    return _framed(tr, item, inner, room) if item.title else inner


def _box(tr: Translator, box: Box, room: float) -> Drawing:
    room = min(max(room - 2 * _PAD, _NARROWEST_TEXT), _WIDEST_TEXT)
    lines = [(line, "name") for line in _wrapped(box.name, room)]
    lines += [(line, "remark") for line in _wrapped(box.remark or "", room)]
    if box.criticality is not None:
        is_bound = box.is_summary and box.criticality >= 0.01
        lines.append((("≤\u00a0" if is_bound else "") + tr.share(box.criticality), "share"))
    width = round(max(_NARROWEST_TEXT, *(_text_width(line) for line, _ in lines), 0)) + 2 * _PAD
    height = LINE * len(lines) + 2 * _PAD
    return Drawing(width, height, height / 2, height / 2, [Shape(0, 0, width, height, box, lines)])


def _framed(tr: Translator, group: Group, inner: Drawing, room: float) -> Drawing:
    lines = [(line, "name") for line in _wrapped(group.title or "", max(inner.width, min(room, _WIDEST_TEXT)), 6)]
    if group.criticality is not None:
        lines.append((tr.share(group.criticality), "share"))
    width = round(max(inner.width, *(_text_width(line) for line, _ in lines))) + 2 * _PAD
    top = LINE * len(lines) + 2 * _PAD
    height = top + inner.height + _PAD
    framed = Drawing(width, height, top + inner.entry, top + inner.exit, [Shape(0, 0, width, height, group, lines)])
    entry, exit = framed.place(inner, (width - inner.width) / 2, top)
    if group.wiring != "loose":
        framed.wires += [[(0, framed.entry), entry], [exit, (width, framed.exit)]]
    return framed


def _series(tr: Translator, members: Sequence[Item], room: float) -> Drawing:
    whole = _line([_draw(tr, member, room) for member in members])
    if whole.width <= room or len(members) == 1:
        return whole
    room -= 2 * _WIRE
    lines: list[list[Drawing]] = [[]]
    for member in members:
        # Boxes are narrowed where two of them then fit side by side.
        can_pair = isinstance(member, Box) and room > 3.5 * _NARROWEST_TEXT
        part = _draw(tr, member, room / 2 - _WIRE if can_pair else room)
        if lines[-1] and sum(each.width + 2 * _WIRE for each in lines[-1]) + part.width > room:
            lines.append([])
        lines[-1].append(part)
    return _snake([_line(parts) for parts in lines])


def _line(parts: Sequence[Drawing]) -> Drawing:
    """Each part is entered at the height at which the one before is left."""
    tops = [-parts[0].entry]
    for before, part in pairwise(parts):
        tops.append(tops[-1] + before.exit - part.entry)
    line, x = Drawing(), 0.0
    for part, top in zip(parts, tops, strict=True):
        entry, exit = line.place(part, x, top - min(tops))
        if x:
            line.wires.append([(x - 2 * _WIRE, entry[1]), entry])
        else:
            line.entry = entry[1]
        line.width, line.exit = exit
        x = line.width + 2 * _WIRE
    return line


def _snake(lines: Sequence[Drawing]) -> Drawing:
    """Lines under one another, each wired back to the start of the next."""
    snake = Drawing(max(line.width for line in lines) + 2 * _WIRE, entry=lines[0].entry)
    lead: list[Point] = [(0, snake.entry)]
    for at, line in enumerate(lines):
        entry, exit = snake.place(line, _WIRE, snake.height + 2 * _GAP if at else 0)
        snake.wires.append([*lead, (lead[-1][0], entry[1]), entry])
        turn, below = exit[0] + _WIRE - 3, snake.height + _GAP
        lead = [exit, (turn, exit[1]), (turn, below), (3, below)]
    snake.exit = exit[1]
    snake.wires.append([exit, (snake.width, snake.exit)])
    return snake


def _parallel(parts: Sequence[Drawing]) -> Drawing:
    stack = Drawing(max(part.width for part in parts) + 2 * _WIRE)
    ends = [
        stack.place(part, (stack.width - part.width) / 2, stack.height + _GAP if at else 0)
        for at, part in enumerate(parts)
    ]
    stack.entry = stack.exit = (ends[0][0][1] + ends[-1][1][1]) / 2
    for entry, exit in ends:
        stack.wires.append([(0, stack.entry), (0, entry[1]), entry])
        stack.wires.append([exit, (stack.width, exit[1]), (stack.width, stack.exit)])
    return stack


def _loose(parts: Sequence[Drawing], room: float) -> Drawing:
    """A grid without wires."""
    cell, grid = max(part.width for part in parts) + _GAP, Drawing()
    across = max(min(int((room + _GAP) // cell), -(-len(parts) // _MOST_LINES)), 1)
    for start in range(0, len(parts), across):
        top = grid.height + _GAP if start else 0
        for at, part in enumerate(parts[start : start + across]):
            grid.place(part, at * cell + (cell - _GAP - part.width) / 2, top)
    return replace(grid, width=across * cell - _GAP, entry=grid.height / 2, exit=grid.height / 2)


def _network(tr: Translator, network: Group, room: float) -> Drawing:
    """Each node is a vertical bar, and each link a block between two bars. A wire joins a bar only at a dot."""
    nodes = dict.fromkeys([*distances(tuple(network.links)), *(node for link in network.links for node in link)])
    bars = {node: at for at, node in enumerate(sorted(nodes, key=lambda node: node == ENDS[1]))}
    # A link from a node to itself carries nothing.
    links = [(sorted((bars[a], bars[b])), item) for (a, b), item in zip(network.links, network.members, strict=True)]
    spans, members = zip(*(((a, b), item) for (a, b), item in links if a != b), strict=True)
    parts = [_draw(tr, member, room / (len(bars) - 1) - 2 * _WIRE) for member in members]
    rows = min(_row_choices(spans), key=lambda rows: (_crossings(spans, rows), max(rows)))
    # A block stands beside its first bar, unless it ends at the last.
    columns = [b - 1 if b == len(bars) - 1 else a for a, b in spans]
    x = [0.0]
    for column in range(len(bars) - 1):
        x.append(
            x[-1] + 2 * _WIRE + max((p.width for p, at in zip(parts, columns, strict=True) if at == column), default=0)
        )
    drawing, heights = Drawing(x[-1]), {bar: list[float]() for bar in bars.values()}
    for row in range(max(rows) + 1):
        own = [at for at, each in enumerate(rows) if each == row]
        level = drawing.height + (_GAP if row else 0) + max(parts[at].entry for at in own)
        for at in own:
            part, (a, b), column = parts[at], spans[at], columns[at]
            entry, exit = drawing.place(part, (x[column] + x[column + 1] - part.width) / 2, level - part.entry)
            drawing.wires += [[(x[a], entry[1]), entry], [exit, (x[b], exit[1])]]
            heights[a].append(entry[1])
            heights[b].append(exit[1])
    for bar, joined in heights.items():
        drawing.wires += [[(x[bar], min(joined)), (x[bar], max(joined))]] if joined else []
        drawing.junctions += [(x[bar], y) for y in joined if 0 < bar < len(bars) - 1]
    drawing.entry, drawing.exit = ((min(heights[bar]) + max(heights[bar])) / 2 for bar in (0, len(bars) - 1))
    return drawing


def _row_choices(spans: Sequence[tuple[int, int]]) -> Iterator[list[int]]:
    """The links in seeded random orders, each in the last row if it has room, and else in a new one."""
    generator = random.Random(0)
    order = list(range(len(spans)))
    for _ in range(_ORDERS_TRIED):
        rows, row, taken = [0] * len(spans), 0, set[int]()
        for at in order:
            if taken & (gaps := set(range(*spans[at]))):
                row, taken = row + 1, set()
            rows[at] = row
            taken |= gaps
        yield rows
        generator.shuffle(order)


def _crossings(spans: Sequence[tuple[int, int]], rows: Sequence[int]) -> int:
    joined: dict[int, list[int]] = {}
    for span, row in zip(spans, rows, strict=True):
        for bar in span:
            joined.setdefault(bar, []).append(row)
    passed = ((joined.get(bar, [row]), row) for (a, b), row in zip(spans, rows, strict=True) for bar in range(a + 1, b))
    return sum(min(reach) < row < max(reach) for reach, row in passed)


def _text_width(text: str) -> float:
    """An estimate for the page's fonts at 12 pixels, on the generous side."""
    return sum(
        12 if east_asian_width(letter) in "WF" else 9 if letter.isupper() or letter in "mwжшщмфы%" else 6.6
        for letter in text
    )


def _wrapped(text: str, room: float, most_lines: int = _MOST_LINES) -> list[str]:
    """A word is broken only if it is far too long."""
    letters = int(room * len(text) / _text_width(text)) if text else 1
    longest_word = min(max(map(len, text.split()), default=0), 20)
    return wrap(text, max(letters, longest_word, 4), max_lines=most_lines, placeholder="…")
