-- Notices about what was assumed or corrected in the records.
-- grain: subject, message

select null::varchar as subject, message('no_register', null) as message
where exists (from staging.failures) and not exists (from staging.register)

union all

select null, message('unregistered_assets', {n: count(*), assets: first_names(asset)})
from staging.assets
where not is_registered and not is_placeholder and exists (from staging.register)
having count(*) > 0

union all

select null, message('failures_by_site', {n: sum(failures), places: first_names(asset)})
from staging.assets
where is_placeholder
having count(*) > 0

union all

select null, message('conflicting_types', {n: sum(logged.failures), assets: first_names(asset)})
from staging.logged_assets as logged
join staging.assets using (asset)
where logged.asset_type <> assets.asset_type
having count(*) > 0

union all

select asset_type, message('ambiguous_components', {components: first_names(component)})
from staging.parts
semi join (from staging.parts where subsystem is not null) using (asset_type, component)
where subsystem is null
group by asset_type

union all

select null, message('failures_outside_service', {n: count(*), assets: first_names(asset)})
from staging.assets
where is_service_extended
having count(*) > 0

union all

select null, message('failures_outside_window', {n: count(*)})
from staging.failures
where not in_window
having count(*) > 0

union all

select null, message(if(is_at_end, 'silent_log', 'silent_log.start'), {first_day: first_day, last_day: last_day})
from meta.log_gaps
where scope = 'log' and not has_filtered_rows

union all

select null, message('silent_log.part', {scope: scope, gaps: first_names(format('{} ({} – {})', name, first_day, last_day))})
from meta.log_gaps
where scope in ('asset_type', 'site') and not has_filtered_rows
group by scope, is_at_end

union all

select null, message('only_filtered_rows', {gaps: first_names(concat_ws(': ', name, format('{} – {}', first_day, last_day)))})
from meta.log_gaps
where has_filtered_rows
having count(*) > 0

union all

select null, message('silent_assets', {n: count(*), gaps: first_names(format('{} ({})', name, spans))})
from (
    select name, string_agg(format('{} – {}', first_day, last_day), ', ' order by first_day) as spans
    from meta.log_gaps
    where scope = 'asset'
    group by name
)
having count(*) > 0

union all

select null, message('service_from_records', {n: count(*), assets: first_names(asset)})
from staging.logged_service
having count(*) > 0

union all

select null, message('shared_names', {n: count(*), assets: first_names(asset)})
from staging.shared_names
where names_several_devices
having count(*) > 0

union all

select field, message('merged_names', {n: count(*), field: field, pairs: first_names(format('"{}" = "{}"', spelling, name))})
from staging.merged_names
group by field

union all

select null, message('no_window', null)
from staging.period
where not coalesce(window_start < window_end, false) and exists (from staging.assets)
