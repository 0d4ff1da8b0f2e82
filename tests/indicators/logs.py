"""Small logs of the year 2023, with times given in hours from its start."""

from datetime import datetime, timedelta

HOURS = 365 * 24
WINDOW = "observed_from = 2023-01-01\nas_of = 2023-12-31\n"


def moment(hours):
    return f"{datetime(2023, 1, 1) + timedelta(hours=float(hours)):%Y-%m-%d %H:%M:%S}"


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"
