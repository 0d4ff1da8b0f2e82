-- A life that the fits use: fitting these rows of a group gives its rows in mart.fits.
-- grain: group_id, asset, life_number
-- sums: count within level
-- batches: groups
-- uncompressed: asset, age, start_clock, started_at, ended_at
-- check: 0 <= entry_age and entry_age < coalesce(age_upper, age)
-- shared: group_id, level, asset_type, subsystem, component, unit, asset, life_number
-- entry_age DOUBLE: The age at which observation began; above zero for a left-truncated life.
-- age DOUBLE: The age at the end of the life.
-- age_upper DOUBLE: For an interval-censored life: the failure was between age and this.
-- failed BOOLEAN: Whether the life ended in a failure; else it is right-censored.
-- count BIGINT: How many lives the row stands for.
-- started_by VARCHAR: service, restoration, replacement or overhaul; stated for a row of a file of lifetimes.
-- shared: ended_by, started_at, ended_at, start_clock
-- failure_id BIGINT: The failure that ended the life, in core.failures, which gives its file and row.
-- cause VARCHAR: The cause of the failure, where a file of lifetimes gives one. A log's is in core.failures.
-- source_file VARCHAR: The file of lifetimes that states the life.
-- shared: source_sheet, source_row, asset_id

select lives.*, groups.* exclude (group_id)
from staging.lives
join staging.groups using (group_id)
where why is null and group_number between $first and $last
