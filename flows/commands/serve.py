"""`railrel serve`."""

from flows import schedule


def serve(folder: str, cron: str, port: int | None, dask: str | None) -> int:
    schedule.serve(folder, cron, port, dask)
    return 0
