-- Notices about the assumptions that turn records into lives and downtime.
-- grain: subject, message

select asset_type as subject, case
    when outage = 'open' then message('open_outages', {n: count(*), assets: first_names(asset)})
    when asset_type in (from staging.types_with_downtime) then message('unknown_outages', {n: count(*), assets: first_names(asset)})
    else message('no_restoration_times', null)
end as message
from staging.failures
join staging.assets using (asset_id)
where in_window and outage in ('open', 'unknown')
group by asset_type, outage

union all

select asset_type, message('outages_in_days', null)
from staging.failures
join staging.assets using (asset_id)
where in_window and outage = 'closed'
group by asset_type
having bool_and(failed_at::time = '00:00' and ends_at::time = '00:00') and min(duration) = 0

union all

select asset_type, message(if(before_log = 'original', 'before_log', 'before_log.unknown'), {n: count(*), asset_type: asset_type})
from staging.group_sums
join staging.groups using (group_id)
where before_log is not null
group by asset_type, before_log

union all

select asset_type, message('no_service_dates', {n: count(*)})
from staging.assets
where is_observed and service_start is null and not is_pooled
group by asset_type

union all

select asset_type, message('follow_up_reports', {n: count(*), hours: any_value(hours)})
from staging.follow_ups
join staging.failures on failure_id = stop_id
join staging.parts using (part_id)
join staging.repeat_windows using (type_group_id)
where in_window
group by asset_type

union all

select asset_type, message('overlapping_records', {n: count(*), assets: first_names(asset)})
from staging.linked_failures
join staging.failures using (failure_id)
join staging.assets using (asset_id)
where in_window and failure_id <> stop_id
group by asset_type

union all

select asset_type, message(if(date_precision = 'month', 'coarse_dates', 'coarse_dates.day'), {n: count(*)})
from staging.failures
join staging.parts using (part_id)
where in_window and date_precision <> 'time'
group by asset_type, date_precision

union all

select source_file, message('lifetimes_in_other_units', {n: count(*), units: first_names(unit)})
from staging.stated_lives
join staging.groups using (group_id)
where why = 'other_unit'
group by source_file
