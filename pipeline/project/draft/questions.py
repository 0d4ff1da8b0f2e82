"""The questions of a draft. Each has a default, which stands and is marked DECIDE unless the user answers."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

Answer = tuple[str, ...]

YES, NO = ("yes",), ("no",)
YES_OR_NO = {"yes": "", "no": ""}


@dataclass(frozen=True)
class Question:
    """`choices` maps each answer to a note, such as sample values or a count of rows. Without any, the answer is text.

    `otherwise` and `other_columns` are lines of the project file that would give another answer than the default.
    `check` says what is wrong with a text.
    """

    text: str
    choices: dict[str, str]
    default: Answer
    is_multiple: bool = False
    otherwise: dict[str, Any] = field(default_factory=dict)
    other_columns: dict[str, Any] = field(default_factory=dict)
    check: Callable[[str], str | None] = lambda _: None

    def describe(self, answer: Answer) -> str:
        others = [choice for choice in self.choices if choice not in answer]
        if self.is_multiple and len(others) < len(answer):
            return "all" + (f" but {', '.join(others)}" if others else "")
        return ", ".join(answer)


Ask = Callable[[str, Question], Answer | None]
"""Puts a question about the named files to the user. None leaves it open."""


@dataclass
class Interview:
    """Asks about one subject, and keeps the questions that stay open."""

    ask: Ask | None
    subject: str = ""
    open_questions: list[Question] = field(default_factory=list)

    def decide(self, question: Question) -> Answer:
        answer = self.ask(self.subject, question) if self.ask and question.default else None
        if answer is None:
            self.open_questions.append(question)
        return question.default if answer is None else answer

    def remark(self, text: str) -> None:
        """A point that only an edit can settle."""
        self.open_questions.append(Question(text, {}, ()))


def row_counts(counts: Counter[str]) -> dict[str, str]:
    return {value: f"{count:,}" for value, count in counts.most_common()}
