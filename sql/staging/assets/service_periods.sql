-- An observed asset, with its clock at entry into service and at both ends of its observation.
-- `cell_id` numbers the combinations of division, site and type.
-- grain: asset_id

with observed as (
    -- The current usage rate is the mean of the last 90 days.
    select *, greatest(since, till - 90 * 86400000000) as recent_start from staging.assets
),

clock_values as (
    select
        asset_id,
        max(if(covers(segment, service_start), ticks_at(segment, service_start), null)) as ticks_at_entry,
        max(if(covers(segment, since), ticks_at(segment, since), null)) as ticks_since,
        max(if(covers(segment, recent_start), ticks_at(segment, recent_start), null)) as ticks_recent,
        max(if(covers(segment, till), ticks_at(segment, till), null)) as ticks_till
    from staging.clock_segments as segment
    join observed using (asset_id)
    group by all
)

select
    asset_id,
    asset,
    type_group_id,
    dense_rank() over (order by division, site, asset_type)::integer as cell_id,
    quantity,
    is_pooled,
    is_active,
    clock = 'calendar' as is_calendar,
    ticks_per_unit,
    service_start,
    since,
    till,
    wall_clock_of(service_start, timezone) as entered_at,
    wall_clock_of(since, timezone) as observed_from,
    wall_clock_of(till, timezone) as observed_to,
    ticks_at_entry,
    ticks_since,
    ticks_till,
    ratio((ticks_till - ticks_recent) / ticks_per_unit, in_days(till - recent_start)) as use_per_day
from observed
join staging.asset_types using (asset_type)
join clock_values using (asset_id)
cross join raw.settings
