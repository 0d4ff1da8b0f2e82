-- A stretch of an asset's service over which its age clock runs at one pace.
-- grain: asset, starts_at_utc
-- shared: asset
-- type_group_id BIGINT: The group of the asset type.
-- starts_at_utc TIMESTAMP: The start of the stretch, in UTC.
-- ends_at_utc TIMESTAMP: Its end.
-- clock DOUBLE: One device's use or calendar hours, in its unit, from its observed_from to the start of the stretch.
-- use_per_day DOUBLE: How far the clock runs in 24 hours.
-- is_bridged BOOLEAN: Whether the pace is estimated, because no use was recorded.

select
    asset,
    type_group_id,
    make_timestamp(greatest(starts, since)) as starts_at_utc,
    make_timestamp(least(ends, till)) as ends_at_utc,
    (reading_at(piece, greatest(starts, since)) - reading_since) / ticks as clock,
    slope * 8.64e10 / ticks as use_per_day,
    is_bridged
from staging.clocks as piece
join staging.services using (asset_id)
where starts < till and ends > since
