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

select source_file, message('lifetimes_in_other_units', {n: count(*), units: first_names(unit)})
from staging.stated_lives
join staging.groups using (group_id)
where why = 'other_unit'
group by source_file
