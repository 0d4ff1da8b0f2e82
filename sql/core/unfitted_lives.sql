-- A life that counts in the rates but not in the fits.
-- grain: group_id, asset, life_number
-- sums: count, exposure within group_id
-- batches: groups
-- uncompressed: asset, age, exposure, started_at, ended_at
-- shared: group_id, group_label, asset, life_number
-- exposure DOUBLE: The part of the life that lies in the window, in the group's unit, for one device.
-- failed BOOLEAN: Whether it ended in a failure.
-- count BIGINT: How many lives the row stands for.
-- why VARCHAR: unknown_start, zero_length, during_outage, follow_up, repeat_window, pooled (one of several devices), or other_unit (in no rate either).
-- shared: ended_by, started_at, ended_at, start_clock, failure_id
-- source_file VARCHAR: The file of lifetimes that states the life.
-- shared: source_sheet, source_row, asset_id
-- started_by VARCHAR: As in core.lifetimes.
-- age DOUBLE: The age at its end. For unknown_start it counts from entry into service, and is NULL if that is unknown.

select lives.* replace (if(why = 'unknown_start', null, started_at) as started_at), group_label
from staging.lives
join staging.groups using (group_id)
where why is not null and group_number between $first and $last
order by group_id, asset, life_number
