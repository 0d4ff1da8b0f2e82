-- Each time that a whole asset was down or idle, less what earlier events already cover.
-- batches: groups

select asset_id, stopped_till, down, idle
from staging.spans
semi join (from staging.groups where level = 'asset') using (group_number)
where down + idle > 0
