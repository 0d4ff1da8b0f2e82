-- A current maintenance row, with the group worked on and its asset's clock.
-- grain: load_id, sheet, source_row

with placed as (
    select
        -- An end before the start is the same date without a time.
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

select placed.*, ticks_at(segment, placed.starts) as ticks
from placed
asof left join staging.clock_segments as segment on segment.asset_id = placed.asset_id and placed.starts >= segment.starts
