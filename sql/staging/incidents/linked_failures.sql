-- A failure that is not the first of its incident. A stop and an incident have the id of their first failure.
-- grain: failure_id

select failure_id, stop_id, coalesce(incident_id, stop_id) as incident_id
from staging.stops
left join staging.follow_ups using (stop_id)
where failure_id <> coalesce(incident_id, stop_id)
