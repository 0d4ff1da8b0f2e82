-- The use or calendar hours of all the devices of an asset type in a day, outages included.
-- grain: type_group_id, day
-- type_group_id BIGINT: The group of the asset type. Its subsystems and components share this exposure.
-- day DATE: The day.
-- exposure DOUBLE: The sum over the devices, in the group's unit.

-- A piece of clock raises the fleet's pace where it starts and lowers it where it ends.
with pieces as (
    select
        type_group_id,
        greatest(starts, since) as starts,
        least(ends, till) as ends,
        quantity * slope * 8.64e10 / ticks as per_day
    from staging.clocks
    join staging.services using (asset_id)
    where clocks.starts < till and clocks.ends > since
),

changes as (
    select type_group_id, instant, steady_sum(change) as change
    from (select type_group_id, unnest([starts, ends]) as instant, unnest([per_day, -per_day]) as change from pieces)
    group by all
),

daily as (
    select type_group_id, day, steady_sum(change) as change, steady_sum(change * in_days(ends - instant)) as use_that_day
    from changes
    asof join staging.days on instant >= starts
    group by all
),

summed as (
    select
        type_group_id,
        day,
        coalesce(use_that_day, 0) + in_days(ends - starts) * coalesce(sum(change) over (
            partition by type_group_id order by day rows between unbounded preceding and 1 preceding
        ), 0) as exposure
    from (select distinct type_group_id from staging.services)
    cross join staging.days
    left join daily using (type_group_id, day)
)

-- What rises and falls cancels only to within rounding.
select type_group_id, day, if(exposure < 1e-6, 0, exposure) as exposure
from summed
order by type_group_id, day
