-- A failure of a single device, with the stop that it belongs to. The records of an asset with several devices may be
-- of different ones, so they are never joined. `latest_start` is the latest instant that the record's date allows.
-- pipeline/warehouse/incidents.py adds stop_id and the gap to the part's next stop, and keeps only the keys.
-- grain: failure_id

select
    failure_id,
    asset_id,
    group_number as part,
    starts,
    -- Without a repeat window, records must truly overlap: one that starts as another ends is a new stop.
    coalesce(period_ends, starts + is_strict::integer) as latest_start,
    if(is_strict and outage <> 'closed', greatest(ends, starts + 1), ends) as ends,
    till,
    in_window,
    failures.date_precision = 'month' as is_month
from staging.failures
join (select part_id, group_number from staging.parts join staging.groups using (group_id)) using (part_id)
join (select asset_id, till from staging.assets where not is_pooled) using (asset_id)
left join staging.date_intervals using (asset_id, starts)
cross join (select repeat_window_hours is not distinct from 0 as is_strict from raw.settings)
