-- An outage that follows others of its asset with the same date. Dates without times do not show that they overlap, so
-- they are placed one after another if they fit in the day or month. `delay` is the length of the earlier ones.
-- grain: row_id

with dated as (
    select
        row_id,
        starts,
        date_precision,
        least(till, window_end) as till,
        sum(duration) over (same order by duration, subsystem, component, record_id, source_row rows unbounded preceding)
            - duration as delay,
        sum(duration) over same as total
    from staging.current_failures as f
    semi join staging.dated_loads using (load_id)
    join staging.outages on row_id = f.rowid
    join (select asset_id, is_pooled, till from staging.assets) using (asset_id)
    cross join staging.period
    where date_precision <> 'time' and outage = 'closed' and not is_pooled and duration > 0
    window same as (partition by asset_id, starts)
)

select row_id, delay::bigint as delay
from dated
where delay > 0 and starts + total <= till and in_days(total) <= if(date_precision = 'month', 28, 1)
