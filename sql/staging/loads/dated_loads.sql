-- A load whose starts at midnight are dates without a time. In any other they are true midnights.
-- grain: load_id

with counted as (
    select
        load_id,
        count(*) as n,
        count_if(date_precision <> 'time') as n_dates,
        count_if(date_precision = 'month') as n_months,
        count(*) filter (restored_at::time <> '00:00') as n_timed_ends
    from staging.current_failures
    group by load_id
)

select load_id
from counted
join raw.loads using (load_id)
where loads.date_precision is not null or n_months > 0 or (n_dates = n and n_timed_ends = 0) or (n_dates >= 20 and n_dates > n / 3)
