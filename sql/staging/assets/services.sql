-- Each observed asset with its clock's readings at entry into service and at both ends of its observation.

with observed as (
    -- The last 90 days show how the asset is used now.
    select *, greatest(since, till - 90 * 86400000000) as lately from staging.assets
),

readings as (
    select
        asset_id,
        max(if(holds(piece, enters), reading_at(piece, enters), null)) as reading_at_entry,
        max(if(holds(piece, since), reading_at(piece, since), null)) as reading_since,
        max(if(holds(piece, lately), reading_at(piece, lately), null)) as reading_lately,
        max(if(holds(piece, till), reading_at(piece, till), null)) as reading_till
    from staging.clocks as piece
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
    ticks,
    enters,
    since,
    till,
    wall_clock_of(enters, timezone) as entered_at,
    wall_clock_of(since, timezone) as observed_from,
    wall_clock_of(till, timezone) as observed_to,
    reading_at_entry,
    reading_since,
    reading_till,
    ratio((reading_till - reading_lately) / ticks, in_days(till - lately)) as use_per_day
from observed
join staging.types using (asset_type)
join readings using (asset_id)
cross join raw.settings
