-- The current maintenance rows, each with the group worked on and its asset's clock.

with placed as (
    select
        -- An end before the start is the start's bare date.
        m.* exclude (subsystem) replace (if(finished_at_utc < done_at_utc, null, finished_at) as finished_at),
        asset_id,
        assets.asset_type,
        parts.subsystem,
        parts.group_id,
        exports.file,
        epoch_us(done_at_utc) as starts,
        epoch_us(greatest(finished_at_utc, done_at_utc)) as ends,
        coalesce(action in ('replacement', 'overhaul'), false) as renews
    from staging.current_maintenance as m
    join staging.exports using (load_id)
    join staging.assets using (asset)
    join staging.parts
        on parts.asset_type = assets.asset_type
        and parts.named_subsystem is not distinct from m.subsystem
        and parts.component is not distinct from m.component
)

select placed.*, reading_at(piece, placed.starts) as reading
from placed
asof left join staging.clocks as piece on piece.asset_id = placed.asset_id and placed.starts >= piece.starts
