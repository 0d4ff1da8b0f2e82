-- Each stretch of an asset's service over which its clock runs at one pace. `clock` is one device's use or calendar
-- hours from the start of its observation to the start of the stretch.
-- view

select
    asset_id,
    greatest(piece.starts, since) as starts,
    least(piece.ends, till) as ends,
    (reading_at(piece, greatest(piece.starts, since)) - reading_since) / ticks as clock,
    slope * 8.64e10 / ticks as use_per_day,
    quantity,
    type_group_id
from staging.clocks as piece
join staging.services using (asset_id)
where piece.starts < till and piece.ends > since
