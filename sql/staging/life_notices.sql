-- What was assumed in turning records into lives and downtime.
-- view

select
    if(asset_type in (from staging.timed_types), 'unknown_outages', 'no_restoration_times') as code,
    'warning' as severity,
    asset_type as subject,
    if(
        asset_type in (from staging.timed_types),
        format(
            '{} outages were never closed and are too old to be still open, as on {}. Their length is unknown, so '
            || 'availability leaves them out and is too high. Close them, or raise max_open_days.', count(*), examples(asset)
        ),
        'The log has no restoration times, so there is no downtime, MTTR or availability. Add restored_at or downtime_hours.'
    ) as message
from staging.failures
join staging.assets using (asset_id)
where in_window and outage = 'unknown'
group by asset_type

union all

select 'open_outages', 'info', asset_type, format(
    '{} outages are still open and run to the as-of date, as on {}.', count(*), examples(asset)
)
from staging.failures
join staging.assets using (asset_id)
where in_window and outage = 'open'
group by asset_type

union all

select 'before_log', 'info', asset_type, format(
    if(
        before_log = 'original',
        'before_log = "original" for {} groups: their parts date from in_service_at, and enter the fits late.',
        'before_log = "unknown" for {} groups: their lives under way when the log opens count in the rates, not in the fits.'
    ),
    count(*)
) || ' core.groups shows each.'
from staging.group_sums
join staging.groups using (group_id)
where before_log is not null
group by asset_type, before_log

union all

select 'no_service_dates', 'info', asset_type, format(
    '{} assets have no in_service_at, so their first lives count in the rates, not in the fits.', count(*)
)
from staging.assets
where is_observed and enters is null and not is_pooled
group by asset_type

union all

select 'lifetimes_in_other_units', 'warning', source_file, format(
    '{} rows are in another unit than their group, which is counted in {}, and were left out. Set `unit`, or give them '
    || 'their own asset_type.', count(*), examples(unit)
)
from staging.placed_lives
join staging.groups using (group_id)
where why = 'other_unit'
group by source_file
