"""The parser of the structure language. The text is never evaluated as code."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NoReturn

from pipeline.systems.limits import MOST_BLOCKS, MOST_LEVELS, MOST_REFERENCES, StructureError

FUNCTIONS = ("series", "parallel", "k_of_n", "standby", "warm_standby", "network", "copies", "average")

_TOKEN = re.compile(r"""(?P<word>\w[\w.\-]*)|"(?P<double>[^"]*)"|'(?P<single>[^']*)'|(?P<sign>\S)""")
_NUMBER = re.compile(r"[0-9]+(\.[0-9]*)?([eE]-?[0-9]+)?")
_LINK = 'Write each link as ["node", "node", block].'


@dataclass(frozen=True)
class Call:
    """`number` is the k of k_of_n or the n of copies. `links` has a network's pair of nodes for each argument.

    `pace` is how fast the waiting spares of a warm standby age, as a share of the working pace.
    """

    function: str
    arguments: tuple["Call | str", ...]
    number: int = 0
    links: tuple[tuple[str, str], ...] = ()
    pace: float = 0.0


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    start: int


def parse(text: str) -> Call | str:
    parser = _Parser(text)
    expression = parser.expression(1)
    if parser.next.kind != "end":
        parser.refuse("the end", "Put the blocks inside series(…) or another function, and check the brackets.")
    return expression


def quoted_name(name: str) -> str:
    """A block's name as written in a structure: quoted, unless it is one word."""
    if (match := _TOKEN.fullmatch(name)) and match.lastgroup == "word":
        return name
    return f"'{name}'" if '"' in name else f'"{name}"'


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        group = str(match.lastgroup)
        kind = {"word": "word", "sign": match[0]}.get(group, "quoted")
        yield _Token(kind, match[group], match.start())
    while True:
        yield _Token("end", "", len(text))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.next = next(self.tokens)
        self.references = 0

    def refuse(self, expected: str, remedy: str = "") -> NoReturn:
        start = self.next.start
        found = "it ends" if self.next.kind == "end" else f'it has "{self.next.text[:30]}"'
        before = " ".join(self.text[max(start - 30, 0) : start].split())
        place = f'at character {start + 1}, after "{before}"' if before else "at its start"
        raise StructureError(f"The structure needs {expected} {place}, but {found}. {remedy}".strip())

    def take(self, *kinds: str, expected: str, remedy: str = "") -> _Token:
        if self.next.kind not in kinds:
            self.refuse(expected, remedy)
        taken, self.next = self.next, next(self.tokens)
        return taken

    def skip(self, sign: str) -> bool:
        if found := self.next.kind == sign:
            self.next = next(self.tokens)
        return found

    def expression(self, level: int) -> Call | str:
        name = self.take("word", "quoted", expected="a block or a function", remedy="For example: series(a, b).")
        if name.kind == "quoted" or not self.skip("("):
            self.references += 1
            if self.references > MOST_REFERENCES:
                raise too_many_references()
            return name.text
        if name.text not in FUNCTIONS:
            close = difflib.get_close_matches(name.text.lower(), FUNCTIONS, n=1)
            advice = f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(FUNCTIONS)}."
            raise StructureError(f'The structure has no function "{name.text}". {advice}')
        if level > MOST_LEVELS:
            raise StructureError(f"The structure is nested past the limit of {MOST_LEVELS} levels. Flatten it.")
        return self.copies(level) if name.text == "copies" else self.gate(name.text, level)

    def copies(self, level: int) -> Call:
        remedy = "Write it as copies(x, 3)."
        original = self.expression(level + 1)
        self.take(",", expected="a comma", remedy=remedy)
        count = self.whole_number(remedy)
        self.skip(",")
        self.take(")", expected='")"', remedy=remedy)
        return Call("copies", (original,), count)

    def gate(self, function: str, level: int) -> Call:
        k, pace = 0, 0.0
        if function == "k_of_n":
            remedy = "Write it as k_of_n(2, a, b, c)."
            k = self.whole_number(remedy)
            self.take(",", expected="a comma", remedy=remedy)
        if function == "warm_standby":
            remedy = "Write it as warm_standby(0.3, a, b), for spares that age at 0.3 of the working pace."
            pace = self.share(remedy)
            self.take(",", expected="a comma", remedy=remedy)
        arguments, links = [], []
        while True:
            if function == "network":
                self.take("[", expected='"["', remedy=_LINK)
                links.append((self.node(), self.node()))
            arguments.append(self.expression(level + 1))
            if function == "network":
                self.take("]", expected='"]"', remedy=_LINK)
            sign = self.take(",", ")", expected='a comma or ")"', remedy="A name with spaces or signs needs quotes.")
            if sign.kind == ")" or self.skip(")"):
                return Call(function, tuple(arguments), k, tuple(links), pace)

    def node(self) -> str:
        name = self.take("quoted", "word", expected="a node's name", remedy=_LINK)
        self.take(",", expected="a comma", remedy=_LINK)
        return name.text

    def share(self, remedy: str) -> float:
        if not (self.next.kind == "word" and _NUMBER.fullmatch(self.next.text) and float(self.next.text) <= 1):
            self.refuse("a number from 0 to 1", remedy)
        return float(self.take("word", expected="a number").text)

    def whole_number(self, remedy: str) -> int:
        digits = self.next.text.lstrip("0")
        if not (self.next.kind == "word" and digits.isascii() and digits.isdigit()):
            self.refuse("a whole number above zero", remedy)
        if len(digits) > 9 or int(digits) > MOST_BLOCKS:
            raise too_many_blocks()
        self.skip("word")
        return int(digits)


def too_many_blocks() -> StructureError:
    return StructureError(
        f"The structure is past the limit of {MOST_BLOCKS:,} blocks, copies and nested systems included. "
        "Merge parts in series into an [[assembly]]."
    )


def too_many_references() -> StructureError:
    return StructureError(
        f"The structure names its blocks more than {MOST_REFERENCES:,} times, which is the limit "
        f"(and there may be {MOST_BLOCKS:,} blocks). Simplify it."
    )
