-- A group's main indicators in the previous publication, even if that had the same as-of date as this one.
-- grain: group_id
-- sums: failures within level
-- sums: exposure within unit where level = 'asset'
-- shared: as_of, group_id, level, asset_type, subsystem, component, unit, group_label
-- shared: failures, exposure, failure_rate, mtbf, mttr_hours, availability

with previous_run as (
    select as_of from raw.runs where status = 'published' order by run_id desc limit 1 offset 1
)

from raw.history semi join previous_run using (as_of)
