-- An earlier version of a failure: one that a later export changed, filtered out or withdrew.
-- grain: load_id, source_sheet, source_row
-- sums: ()
-- record_id VARCHAR: The log's own id of the record.
-- shared: asset, asset_type, subsystem, component, site
-- failed_at TIMESTAMP: When it failed, by this version.
-- restored_at TIMESTAMP: When it was restored, by this version.
-- downtime_hours DOUBLE: The downtime that this version states.
-- cause VARCHAR: The cause in this version.
-- description VARCHAR: The free text of this version.
-- fate VARCHAR: revised if a later export lists the record; withdrawn if one replaced its period without it.
-- shared: load_id, source_file, source_sheet, source_row

with outdated as (
    select load_id, sheet, source_row, if(bool_and(matched_by = 'period'), 'withdrawn', 'revised') as fate
    from staging.superseded_failures
    group by all
),

earlier as (
    select v.*, fate, hash(*columns(v.* exclude (load_id, sheet, source_row, export_rank, is_filtered))) as content
    from staging.failure_versions as v
    join outdated as o on o.load_id = v.load_id and o.source_row = v.source_row and o.sheet is not distinct from v.sheet
    where not is_filtered
),

current as (
    select hash(*columns(* exclude (load_id, sheet, source_row, export_rank))) as content
    from staging.current_failures
    semi join earlier using (failed_at_utc)
)

select earlier.*, file as source_file, sheet as source_sheet
from earlier
anti join current using (content)
join staging.exports using (load_id)
qualify row_number() over (partition by content order by earlier.export_rank desc, source_row) = 1
order by failed_at, asset, earlier.export_rank
