-- What was assumed or mended in the records.

select
    'no_register' as code,
    'warning' as severity,
    null::varchar as subject,
    'There is no register of assets, so units that never failed are unseen and the rates are too high. '
    || 'Add a file with the columns asset, asset_type and in_service_at.' as message
where exists (from staging.failures) and not exists (from staging.register)

union all

select 'unregistered_assets', 'warning', null, format(
    'Added {} that the register lacks, such as {}. Complete the register.', counted(count(*), 'asset'), examples(asset)
)
from staging.assets
where not is_registered and not is_stand_in and exists (from staging.register)
having count(*) > 0

union all

select 'failures_by_site', 'warning', null, format(
    'The log has {} with only a site and type that several registered assets share, as at {}. Such failures count in '
    || 'the rates and not in the fits. Add an asset column to the log to fit them.',
    counted(sum(failures), 'failure'), examples(asset)
)
from staging.assets
where is_stand_in
having count(*) > 0

union all

select 'conflicting_types', 'warning', null, format(
    'The log has {} with another type than the asset has, as on {}. The register''s type, or else the commonest, was '
    || 'taken. If these are different assets, give each its own name.',
    counted(sum(logged.failures), 'failure'), examples(asset)
)
from staging.descriptions as logged
join staging.assets using (asset)
where logged.asset_type <> assets.asset_type
having count(*) > 0

union all

select 'ambiguous_components', 'warning', asset_type, format(
    'Some rows name no subsystem for a component that several subsystems have, such as {}. Those rows form a group of '
    || 'their own, and end no life in any subsystem. Add the subsystem to them.', examples(component)
)
from staging.parts
semi join (from staging.parts where subsystem is not null) using (asset_type, component)
where subsystem is null
group by asset_type

union all

select 'failures_outside_service', 'warning', null, format(
    'A failure lies before in_service_at or after retired_at for {}, such as {}. The service was stretched to the '
    || 'failure. Correct the dates.', counted(count(*), 'asset'), examples(asset)
)
from staging.assets
where is_stretched
having count(*) > 0

union all

select 'failures_outside_window', 'info', null, format(
    'The figures leave out {} before observed_from or after the as-of date.', counted(count(*), 'failure')
)
from staging.failures
where not in_window
having count(*) > 0

union all

select 'silent_log', 'warning', null, format(
    'No failure is logged {}, which chance does not explain. That time counts as free of failures, so rates, trends, '
    || 'forecasts and spares are wrong if the log does not cover it. {}',
    if(scope = 'log', 'from ' || min(days), format('for the {} {}', replace(scope, '_', ' '), examples(format('{} ({})', name, days)))),
    case
        when scope <> 'log' then 'Add the missing exports, or give what is logged apart a project of its own.'
        when is_at_end then 'Add the missing exports, or leave as_of unset, so that the window ends with the log.'
        else 'Add the missing exports, or set observed_from to the day on which recording began.'
    end
)
from (select *, format('{} to {}', first_day, last_day) as days from meta.log_gaps)
group by scope, is_at_end

union all

select 'merged_names', 'info', field, format(
    'Merged {} of {}, such as {}. meta.merged_names has the list.',
    counted(count(*), 'spelling'), field, examples(format('"{}" as "{}"', spelling, name))
)
from staging.renames
group by field

union all

select 'no_window', 'warning', null,
    'No failure gives the window of observation, so assets have no exposure. Add a failure log, or set observed_from and as_of.'
from staging.period
where not coalesce(opens < closes, false) and exists (from staging.assets)
