-- What staging decided about the window, the assets and the failure records. Ingest lists a source's stated keys.
-- grain: load_id, subject, setting, value

with window_ends as (
    select 'observed_from' as setting, period.observed_from as day, settings.observed_from is not null as is_stated,
        if(starts_with_filtered, 'window_start.filtered', 'window_start') as key
    from staging.period, staging.failure_log_extent, raw.settings
    union all
    select 'as_of', period.as_of, settings.as_of is not null,
        case when late_closures > 0 then 'window_end.late' when ends_with_filtered then 'window_end.filtered' else 'window_end' end
    from staging.period, staging.failure_log_extent, raw.settings
),

-- `value` is what was applied where the setting is "auto" or absent.
by_project as (
    select 'failures' as subject, 'max_open_days' as setting, max_open_days::varchar as value, 'default' as origin,
        message('open_days_default', null) as evidence
    from raw.settings
    where exists (from staging.current_failures where restored_at is null and coalesce(downtime_hours, 0) = 0)
        and (select has_closed_outages from staging.failure_log_extent)

    union all

    select asset_type, 'unclosed', if(outage = 'open', 'ongoing', 'unknown'), 'detected', message(
        if(outage = 'open', 'unclosed_found', 'unclosed_found.running'), {n: count(*), assets: first_names(asset)}
    )
    from staging.outages
    join staging.assets using (asset_id)
    where duration is null and (outage = 'open' or conflict = 'has_run_since')
    group by asset_type, outage

    union all

    select 'failures', 'downtime_from', if(conflict = 'stale_dates', 'stated', 'dates') as chosen, 'default',
        message('conflicts_found', {n: count(*)})
    from staging.outages
    where conflict <> 'has_run_since'
    group by chosen

    union all

    select 'assets', 'service_from_log', 'false', 'default', message('undated_assets', {n: count(*)})
    from staging.assets
    where in_service_at is null and retired_at is null
    having count(*) > 0

    union all

    select 'assets', 'assets_move', (not bool_or(names_several_devices))::varchar, 'detected', if(
        bool_or(names_several_devices),
        message('sites_found.several', {assets: first_names(if(names_several_devices, asset, null))}),
        message('sites_found', {assets: first_names(asset)})
    )
    from staging.shared_names
    having count(*) > 0

    union all

    select asset_type, 'before_log', before_log, 'detected', message(
        if(before_log = 'original', 'earlier_failures', 'earlier_failures.likely'), {n: count(*)}
    )
    from staging.group_sums
    join staging.groups using (group_id)
    where before_log is not null
    group by asset_type, before_log

    union all

    select asset_type, 'missing_usage', 'idle', 'detected', message('idle_days', {assets: first_names(asset)})
    from staging.idle_periods
    join staging.assets using (asset)
    group by asset_type

    union all

    select asset_type, 'missing_usage', 'bridged', 'default', message('gaps_in_usage', {assets: first_names(asset)})
    from staging.clock_origins
    where clock = 'usage' and has_gaps
    group by asset_type

    union all

    select asset_type, 'clock', clock, 'detected', message('assets_with_usage', {n: n_measured, total: n_assets})
    from staging.asset_types
    anti join raw.stated_clocks using (asset_type)
    where n_measured > 0
)

select
    null::bigint as load_id,
    'window' as subject,
    setting,
    day::varchar as value,
    if(is_stated, 'stated', 'detected') as origin,
    message(if(is_stated, 'stated_in_project', key), null) as evidence
from window_ends
where day is not null

union all by name

from by_project anti join raw.stated_settings using (setting)

union all by name

select 'project' as subject, setting, value, 'stated' as origin, message('stated_in_project', null) as evidence
from raw.stated_settings

union all by name

select asset_type as subject, 'clock' as setting, clock as value, 'stated' as origin, message('stated_in_project', null) as evidence
from staging.asset_types
semi join raw.stated_clocks using (asset_type)
