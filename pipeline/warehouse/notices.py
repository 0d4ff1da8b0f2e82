"""What a person should know about tonight's data or results."""

from pipeline.warehouse.connection import Connection


def add_notice(
    connection: Connection, code: str, message: str, subject: str | None = None, severity: str = "warning"
) -> None:
    connection.execute(
        "insert into meta.notices (code, severity, subject, message) values (?, ?, ?, ?)",
        [code, severity, subject, message],
    )
