-- Each observed asset with its clock's readings at entry into service and at both ends of its observation.

select
    assets.asset_id,
    asset,
    type_group_id,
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
    reading_at(at_entry, enters) as reading_at_entry,
    reading_at(at_since, since) as reading_since,
    reading_at(at_till, till) as reading_till,
    -- The last 90 days show how the asset is used now.
    greatest(since, till - 90 * 86400000000) as lately,
    ratio((reading_till - reading_at(at_lately, lately)) / ticks, in_days(till - lately)) as use_per_day
from staging.assets
join staging.types using (asset_type)
cross join raw.settings
asof left join staging.clocks as at_entry on at_entry.asset_id = assets.asset_id and enters >= at_entry.starts
asof join staging.clocks as at_since on at_since.asset_id = assets.asset_id and since >= at_since.starts
asof join staging.clocks as at_till on at_till.asset_id = assets.asset_id and till >= at_till.starts
asof join staging.clocks as at_lately
    on at_lately.asset_id = assets.asset_id and greatest(since, till - 90 * 86400000000) >= at_lately.starts
