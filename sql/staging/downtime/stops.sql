-- The time in a month for which an asset was down, idle (down or being renewed) or under planned work, in pieces that
-- do not overlap.
-- view

with planned as (
    select
        asset_id,
        least(ends, till) as stopped_till,
        stopped_till - greatest(starts, since, max(ends) over (
            partition by asset_id order by starts, ends rows between unbounded preceding and 1 preceding
        )) as planned
    from staging.maintenance
    join staging.services using (asset_id)
),

pieces as (
    select asset_id, stopped_till, down, idle, 0 as planned from staging.stoppages
    union all
    select asset_id, stopped_till, 0, 0, planned from planned where planned > 0
)

select
    asset_id,
    month,
    is_recent,
    overlap(stopped_till - down, stopped_till, starts, ends) as down,
    overlap(stopped_till - idle, stopped_till, starts, ends) as idle,
    overlap(stopped_till - planned, stopped_till, starts, ends) as planned
from (select *, unnest(months_near(stopped_till - greatest(down, idle, planned), stopped_till)) as month_number from pieces)
join staging.months using (month_number)
