-- An interval of an asset's service in which it is used at a constant rate. Outages are included.
-- grain: asset_id, starts_at_utc
-- uncompressed: starts_at_utc, ends_at_utc, start_clock, use_per_day
-- shared: asset_id
-- starts_at_utc TIMESTAMP: The start of the interval, in UTC.
-- ends_at_utc TIMESTAMP: Its end, which is the start of the asset's next interval.
-- start_clock DOUBLE: One device's use or calendar hours, in the asset's unit, from its observed_from to the start.
-- use_per_day DOUBLE: One device's use in 24 hours, in the asset's unit; 24 on a calendar clock.
-- is_bridged BOOLEAN: Whether the use was not recorded, and is estimated from the mean rate.

select
    asset_id,
    make_timestamp(greatest(piece.starts, since)) as starts_at_utc,
    make_timestamp(least(piece.ends, till)) as ends_at_utc,
    (reading_at(piece, greatest(piece.starts, since)) - reading_since) / ticks as start_clock,
    slope * 8.64e10 / ticks as use_per_day,
    is_bridged
from staging.clocks as piece
join staging.services using (asset_id)
where piece.starts < till and piece.ends > since
