-- The instant at which each month of the window starts.
select month::date as month, instant_of(month, timezone) as instant
from core.period, generate_series(date_trunc('month', starts_at)::timestamp, ends_at, interval 1 month) as each (month)
