-- The use or calendar hours of all the devices of an asset type in a day of the window.
-- grain: type_group_id, day
-- sums: exposure, logged_exposure, exposure_at_risk within type_group_id
-- check: exposure_at_risk <= logged_exposure and logged_exposure <= exposure
-- type_group_id BIGINT: The group of the asset type.
-- day DATE: The day.
-- exposure DOUBLE: The use or calendar hours, in the group's unit. Outages are included, unlike in other tables.
-- logged_exposure DOUBLE: The part outside the spans that meta.log_gaps takes as unlogged.
-- exposure_at_risk DOUBLE: That, less outages but for their share in core.outage_risks. Use already leaves them out.

with logged_spans as (
    select
        asset_id,
        instant_of(max(last_day + 1) filter (not is_at_end), any_value(timezone)) as logged_from,
        instant_of(min(first_day) filter (is_at_end), any_value(timezone)) as logged_till
    from staging.assets
    join meta.log_gaps on is_unlogged_at(log_gaps, site, asset_type)
    cross join raw.settings
    group by all
),

uses as not materialized (
    select asset_id, epoch_us(starts_at_utc) as starts, epoch_us(ends_at_utc) as ends, use_per_day from core.exposure_intervals
),

outages as (
    select asset_id, stopped_till - idle as starts, stopped_till as ends, 1 as devices from staging.outage_intervals
    union all
    select asset_id, starts, ends, devices
    from staging.concurrent_outages
    semi join (from staging.groups where level = 'asset') using (group_id)
),

intervals as (
    select 'used' as part, type_group_id, starts, ends, quantity * uses.use_per_day as pace
    from uses
    join staging.service_periods using (asset_id)

    union all

    select
        'unlogged', type_group_id,
        unnest([starts, greatest(starts, coalesce(logged_till, ends))]),
        unnest([least(ends, coalesce(logged_from, starts)), ends]),
        quantity * uses.use_per_day
    from uses
    join logged_spans using (asset_id)
    join staging.service_periods using (asset_id)

    union all

    select 'idle', type_group_id, greatest(starts, since, logged_from), least(ends, till, logged_till),
        24 * devices * (1 - outage_risk)
    from outages
    join (from staging.service_periods where quantity > 0) using (asset_id)
    join core.outage_risks using (type_group_id)
    left join logged_spans using (asset_id)
),

-- An interval raises the fleet's pace at its start and lowers it at its end.
changes as (
    select part, type_group_id, instant, steady_sum(change) as change
    from (select *, unnest([starts, ends]) as instant, unnest([pace, -pace]) as change from intervals where starts < ends)
    group by all
),

daily as (
    select part, type_group_id, day, steady_sum(change) as change, steady_sum(change * in_days(ends - instant)) as that_day
    from changes
    asof join staging.days on instant >= starts
    group by all
),

summed as (
    select
        part,
        type_group_id,
        day,
        coalesce(that_day, 0) + in_days(ends - starts) * coalesce(sum(change) over (
            partition by part, type_group_id order by day rows between unbounded preceding and 1 preceding
        ), 0) as amount
    from (select part, type_group_id from daily union select 'used', type_group_id from staging.service_periods)
    cross join staging.days
    left join daily using (part, type_group_id, day)
),

parts as (
    select
        type_group_id,
        day,
        max(amount) filter (part = 'used') as used,
        used - greatest(max(amount) filter (part = 'unlogged'), 0) as logged,
        logged - greatest(max(amount) filter (part = 'idle'), 0) as at_risk
    from summed
    group by type_group_id, day
)

-- The rises and falls cancel only to within rounding error.
select
    type_group_id,
    day,
    if(used < 1e-6, 0, used) as exposure,
    if(logged < 1e-6 * (1 + used), 0, logged) as logged_exposure,
    if(at_risk < 1e-6 * (1 + used), 0, at_risk) as exposure_at_risk
from parts
order by type_group_id, day
