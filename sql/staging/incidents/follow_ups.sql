-- A stop that follows up an earlier one. pipeline/warehouse/incidents.py adds `incident_id`, the first of the chain.
-- grain: stop_id

select next_stop_id as stop_id, max(stop_id) as earlier_stop_id
from staging.stops
join (select asset_id, repeat_window from staging.service_periods join staging.repeat_windows using (type_group_id))
    using (asset_id)
where next_stop_id is not null and gap <= repeat_window
group by next_stop_id
