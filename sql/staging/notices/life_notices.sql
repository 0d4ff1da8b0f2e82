-- What was assumed in turning records into lives and downtime.
-- view

select
    if(asset_type in (from staging.timed_types), 'unknown_outages', 'no_restoration_times') as code,
    'warning' as severity,
    asset_type as subject,
    if(
        asset_type in (from staging.timed_types),
        format(
            'The log has {} of unknown length, as on {}: never closed and too old to be still open, or closed that day '
            || 'at no stated time. Availability leaves them out, so it is too high. Add the restoration time, or raise '
            || 'max_open_days.',
            counted(count(*), 'outage'), examples(asset)
        ),
        'The log has no restoration times, so there is no downtime, MTTR or availability. Add restored_at or downtime_hours.'
    ) as message
from staging.failures
join staging.assets using (asset_id)
where in_window and outage = 'unknown'
group by asset_type

union all

select 'outages_in_days', 'warning', asset_type,
    'The outages have dates and no times, so each counts in whole days, and as 0 if it ends on its first. Downtime, MTTR '
    || 'and availability are rough. Add the times, or downtime_hours.'
from staging.failures
join staging.assets using (asset_id)
where in_window and outage = 'closed'
group by asset_type
having bool_and(failed_at::time = '00:00' and ends_at::time = '00:00') and min(duration) = 0

union all

select 'open_outages', 'info', asset_type, format(
    'The log has {} still open and running to the as-of date, as on {}.', counted(count(*), 'outage'), examples(asset)
)
from staging.failures
join staging.assets using (asset_id)
where in_window and outage = 'open'
group by asset_type

union all

select 'before_log', 'info', asset_type, format(
    if(
        before_log = 'original',
        'before_log = "original" for {}: the parts date from in_service_at, and enter the fits late.',
        'before_log = "unknown" for {}: the lives under way when the log opens count in the rates, not in the fits.'
    ),
    counted(count(*), 'group') || ' of ' || asset_type
) || ' core.groups shows each.'
from staging.group_sums
join staging.groups using (group_id)
where before_log is not null
group by asset_type, before_log

union all

select 'no_service_dates', 'info', asset_type, format(
    'in_service_at is missing for {}. A first life with no start counts in the rates, not in the fits.',
    counted(count(*), 'asset')
)
from staging.assets
where is_observed and enters is null and not is_pooled
group by asset_type

union all

select 'lifetimes_in_other_units', 'warning', source_file, format(
    'Left out {} in another unit than the group, which is counted in {}. Set `unit`, or use another asset_type.',
    counted(count(*), 'row'), examples(unit)
)
from staging.placed_lives
join staging.groups using (group_id)
where why = 'other_unit'
group by source_file
