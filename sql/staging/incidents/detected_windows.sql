-- The repeat window that an asset type's gaps show. This selects the gaps, each with the failure rate that the other
-- stops of its part give; pipeline/warehouse/follow_ups.py reduces them to a row for each type with follow-up reports.
-- grain: type_group_id

select
    type_group_id,
    in_hours(gap) as hours,
    next_stop_id is not null as failed,
    (n_stops - 1) / in_hours(till - since) as rate,
    date_precision = 'day' as is_dated_by_day
from staging.stops
join staging.service_periods using (asset_id)
join staging.type_precisions using (type_group_id)
where in_window and gap is not null and n_stops > 1 and till > since and date_precision <> 'month'
    and (select repeat_window_hours is null from raw.settings)
