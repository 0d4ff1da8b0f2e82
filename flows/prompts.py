"""Putting the questions of `railrel init` to the user at a terminal."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from flows.console import echo
from pipeline.project.draft import Answer, Question

_LISTED_CHOICES = 40
_LATER = "?"


@dataclass
class TerminalPrompts:
    """Enter takes the default. `?` leaves a question open, and the end of input leaves all the rest open."""

    subject: str | None = None
    is_closed: bool = False

    def __call__(self, subject: str, question: Question) -> Answer | None:
        if self.is_closed:
            return None
        if self.subject is None:
            echo(f"Enter takes the answer in brackets. Type {_LATER} to decide later, in the project file.")
        if subject and subject != self.subject:
            echo(f"\n{subject}")
        self.subject = subject
        _show(question)
        while True:
            try:
                typed = input("> ").strip()
            except EOFError:
                self.is_closed = True
                echo()
                return None
            try:
                return None if typed == _LATER else parse_answer(typed, question)
            except ValueError as error:
                echo(error)


def _numbered(question: Question) -> dict[str, str]:
    """The choices by their numbers in the list. Choices that are numbers themselves have none."""
    if any(choice.isdigit() for choice in question.choices):
        return {}
    return {str(number): choice for number, choice in enumerate(question.choices, 1)}


def _show(question: Question) -> None:
    echo(f"\n{question.text}")
    numbers = {choice: f"{number:>2}. " for number, choice in _numbered(question).items()}
    for choice, note in list(question.choices.items())[:_LISTED_CHOICES]:
        echo(f"  {numbers.get(choice, '')}{choice}" + (f"  ({note})" if note else ""))
    if len(question.choices) > _LISTED_CHOICES:
        echo(f"  and {len(question.choices) - _LISTED_CHOICES:,} more")
    how = 'Separate several with commas; * stands for any text, and "all" for all. ' if question.is_multiple else ""
    echo(f"{how}[{question.describe(question.default)}]")


def parse_answer(typed: str, question: Question) -> Answer:
    """Raises ValueError, with the remedy, for what is no answer."""
    if not typed:
        return question.default
    if not question.choices:
        if problem := question.check(typed):
            raise ValueError(problem)
        return (typed,)
    is_list = question.is_multiple and typed not in question.choices
    parts = [part.strip() for part in typed.split(",") if part.strip()] if is_list else []
    return tuple(dict.fromkeys(choice for part in parts or [typed] for choice in _chosen(part, question)))


def _chosen(typed: str, question: Question) -> list[str]:
    if choice := _numbered(question).get(typed):
        return [choice]
    key, choices = typed.casefold(), question.choices
    found = [choice for choice in choices if choice.casefold() == key]
    if question.is_multiple:
        found = found or [choice for choice in choices if key == "all" or fnmatchcase(choice.casefold(), key)]
    else:
        found = found or [choice for choice in choices if choice.casefold().startswith(key)]
    if not found or (len(found) > 1 and not question.is_multiple):
        raise ValueError(f'"{typed}" is not one of the choices. Type one as listed, or press Enter for the default.')
    return found
