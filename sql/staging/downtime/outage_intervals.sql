-- An interval, ending at `stopped_till`, in which a whole asset was `down` (failed) or `idle` (failed or being renewed).
-- Both are durations, and leave out what earlier events cover.
-- grain: asset_id, life_number
-- batches: groups

select asset_id, life_number, stopped_till, down, idle
from staging.candidate_lives
semi join (from staging.groups where level = 'asset') using (group_number)
where down + idle > 0
