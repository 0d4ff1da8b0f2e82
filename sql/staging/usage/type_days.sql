-- The use or calendar hours of all the devices of an asset type in each day, outages included.

-- A stretch raises the fleet's pace where it starts and lowers it where it ends.
with changes as (
    select type_group_id, instant, steady_sum(change) as change
    from (
        select type_group_id, unnest([starts, ends]) as instant, unnest([1, -1]) * quantity * use_per_day as change
        from staging.stretches
    )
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
