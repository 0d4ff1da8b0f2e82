-- A month of the window, clipped to it. The recent ones are the last and the twelve before it.
-- grain: month

with months as (
    select date_trunc('month', day)::date as month, min(starts) as starts, max(ends) as ends
    from staging.days
    group by all
)

select
    *,
    date_diff('month', date '1970-01-01', month) as month_number,
    month >= max(month) over () - interval 12 month as is_recent
from months
