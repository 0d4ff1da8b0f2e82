-- The use or calendar hours of all the devices of an asset type in a day of the window.
-- grain: type_group_id, day
-- type_group_id BIGINT: The group of the asset type.
-- day DATE: The day.
-- exposure DOUBLE: The use or calendar hours, in the group's unit. Outages are included, unlike in other tables.

-- An interval raises the fleet's usage rate at its start and lowers it at its end.
with changes as (
    select type_group_id, instant, steady_sum(change) as change
    from (
        select
            type_group_id,
            unnest([epoch_us(starts_at_utc), epoch_us(ends_at_utc)]) as instant,
            unnest([1, -1]) * quantity * intervals.use_per_day as change
        from core.exposure_intervals as intervals
        join staging.service_periods using (asset_id)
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
    from (select distinct type_group_id from staging.service_periods)
    cross join staging.days
    left join daily using (type_group_id, day)
)

-- The rises and falls cancel only to within rounding error.
select type_group_id, day, if(exposure < 1e-6, 0, exposure) as exposure
from summed
order by type_group_id, day
