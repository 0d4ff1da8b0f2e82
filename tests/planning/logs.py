"""Small logs whose counts are plain to see."""

from datetime import datetime, timedelta

HEADER = "asset,asset_type,site,division,failed_at,restored_at"


def monthly(asset, years, times=1, hours=2.0, months=range(1, 13), extra=""):
    """Rows for `asset`, which is its first four cells, failing so many times in each month."""
    starts = [datetime(year, month, 1 + day, 8) for year in years for month in months for day in range(times)]
    return [f"{asset},{start},{start + timedelta(hours=hours)}{extra}" for start in starts]


def csv(header, *rows):
    return "\n".join([header, *(row for group in rows for row in group), ""])
