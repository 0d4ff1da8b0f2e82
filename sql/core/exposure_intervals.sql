-- An interval of an asset's service in which it is used at a constant rate. Outages are included.
-- grain: asset_id, starts_at_utc
-- sums: ()
-- uncompressed: starts_at_utc, ends_at_utc, start_clock, use_per_day
-- shared: asset_id
-- starts_at_utc TIMESTAMP: The start of the interval, in UTC.
-- ends_at_utc TIMESTAMP: Its end, which is the start of the asset's next interval.
-- start_clock DOUBLE: One device's use or calendar hours, in the asset's unit, from its observed_from to the start.
-- use_per_day DOUBLE: One device's use in 24 hours, in the asset's unit; 24 on a calendar clock.
-- is_bridged BOOLEAN: Whether the use was not recorded, and is estimated from the mean rate.

select
    asset_id,
    make_timestamp(greatest(segment.starts, since)) as starts_at_utc,
    make_timestamp(least(segment.ends, till)) as ends_at_utc,
    (ticks_at(segment, greatest(segment.starts, since)) - ticks_since) / ticks_per_unit as start_clock,
    slope * 8.64e10 / ticks_per_unit as use_per_day,
    is_bridged
from staging.clock_segments as segment
join staging.service_periods using (asset_id)
where segment.starts < till and segment.ends > since
