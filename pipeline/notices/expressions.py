"""Messages in polars frames, where they are encoded text."""

from typing import Any

import polars as pl

from pipeline.notices.message import Message


def message_expr(key: str, /, **parameters: Any) -> pl.Expr:
    """A message for each row. A parameter is an expression or a constant."""
    constant = Message(key, **parameters)  # which checks the key and the names
    if not any(isinstance(value, pl.Expr) for value in parameters.values()):
        return pl.lit(constant.encode())
    values = [_expression(value).alias(name) for name, value in parameters.items()]
    return pl.struct(key=pl.lit(key), parameters=pl.struct(values)).struct.json_encode()


def joined(*messages: pl.Expr) -> pl.Expr:
    """The messages that are not NULL, as one. NULL if all are."""
    return pl.concat_str(messages, separator="\n", ignore_nulls=True).replace("", None)


def reason_from(*cases: tuple[pl.Expr, Message | pl.Expr]) -> pl.Expr:
    """The messages of all the cases whose condition holds. NULL where none does."""
    return joined(*(pl.when(condition).then(_expression(message)) for condition, message in cases))


def encoded(value: Any) -> Any:
    """A cell for a frame: a message is encoded, and any other value is unchanged."""
    return value.encode() if isinstance(value, Message) else value


def rendered(messages: pl.Series, language: str = "en") -> pl.Series:
    """The text of each encoded message."""
    messages = messages.cast(pl.String)
    texts = {each: Message.decode(each).render(language) for each in messages.drop_nulls().unique()}
    return messages.replace(texts)


def _expression(value: Any) -> pl.Expr:
    return value if isinstance(value, pl.Expr) else pl.lit(encoded(value))
