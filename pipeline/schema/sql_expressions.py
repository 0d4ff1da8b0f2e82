"""A source's SQL expressions: checked when the project file is read, without running them."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

# Parse results are cached, so an expression must give tomorrow what it gives today.
_VOLATILE = {"now", "today", "random", "uuid", "uuidv4", "uuidv7", "gen_random_uuid", "transaction_timestamp"}
_VOLATILE |= {"current_date", "current_time", "current_timestamp", "localtime", "localtimestamp"}
_VOLATILE |= {"get_current_time", "get_current_timestamp", "current_localtime", "current_localtimestamp"}
_TABLE_FUNCTIONS = ("range", "generate_series", "unnest")


def check_expression(text: str) -> str:
    """Raises ValueError unless the text is one expression whose value depends on its own row alone."""
    for node in _nodes(_syntax_tree(text)):
        name = str(node.get("function_name") or node.get("column_names", [""])[-1]).lower()
        if name in _VOLATILE:
            raise ValueError(f"{name} changes from run to run, but a file is read once. Write a fixed value.")
        if node.get("class") == "WINDOW":
            raise ValueError("An expression sees one row at a time, so it cannot use `over`. Remove the window.")
        is_file_function = "function" in node and node["function"].get("function_name") not in _TABLE_FUNCTIONS
        if is_file_function or node.get("type") == "BASE_TABLE":
            raise ValueError("An expression cannot read a file or a table. Use only the columns of its own row.")
    return text


def column_names(text: str) -> set[str]:
    """The names that a valid expression refers to."""
    return {node["column_names"][-1] for node in _nodes(_syntax_tree(text)) if node.get("class") == "COLUMN_REF"}


@cache
def _syntax_tree(text: str) -> Any:
    import duckdb

    try:
        duckdb.SQLExpression(text)
    except duckdb.Error as error:
        problem = str(error).splitlines()[0].rstrip(".")
        raise ValueError(
            f"This is not one SQL expression ({problem}). Put headers in double quotes, and text in single ones."
        ) from None
    with duckdb.connect(config={"enable_external_access": False, "threads": 1}) as connection:
        [(tree,)] = connection.execute("select json_serialize_sql($query)", {"query": f"select {text}"}).fetchall()
    return json.loads(tree)


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from _nodes(child)
