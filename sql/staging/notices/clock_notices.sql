-- What was estimated in the assets' clocks.
-- view

select
    'usage_bridged' as code,
    if(sum(bridged_exposure) > 0.05 * sum(exposure), 'warning', 'info') as severity,
    asset_type as subject,
    format(
        'Gaps in the usage of {} were bridged at the mean pace, as on {}: {:.1f}% of the exposure. '
        || 'Add the missing rows, with 0 for idle days or months. Give use by the quarter or year as meter readings.',
        counted(count(distinct asset) filter (bridged_exposure > 0), 'asset'),
        examples(if(bridged_exposure > 0, asset, null)),
        100 * steady_sum(bridged_exposure) / steady_sum(exposure)
    ) as message
from staging.month_sums
join staging.assets using (asset_id)
group by asset_type
having sum(bridged_exposure) > 0

union all

select 'meter_swaps', 'warning', asset_type, format(
    'The meter ran back or leapt {}, as on {}. That was taken as a meter swap and bridged at the mean pace.',
    counted(count(*), 'time'), examples(asset)
)
from staging.metered_spans
join staging.assets using (asset_id)
where amount is null and not is_from_new
group by asset_type

union all

select 'meter_misreadings', 'warning', asset_type, format(
    'Passed over {} out of line with the others, such as {}. Correct the meter in the file.',
    counted(count(*), 'meter reading'), examples(asset || ' on ' || wall_clock_of(instant, timezone)::date)
)
from staging.misreadings
join staging.assets using (asset_id)
cross join raw.settings
group by asset_type

union all

select 'usage_too_sparse', 'warning', asset_type, format(
    'There is usage for only {} of {} assets, so all ages run on calendar hours. Give the usage of at least half.',
    n_measured, n_assets
)
from staging.types
where clock = 'calendar' and n_measured > 0

union all

select 'usage_too_sparse', 'warning', asset_type, format(
    'The usage of {} shows no use, so all ages run on calendar hours. Give amounts above zero, or two meter readings '
    || 'for an asset.', asset_type
)
from staging.assets
semi join (from staging.types where n_measured = 0) using (asset_type)
semi join staging.usage using (asset)
where is_observed
group by asset_type

union all

select 'usage_in_other_units', 'warning', asset_type, format(
    'A group has one unit, so ages run on {} and the usage in {} is not used.', types.unit, examples(paces.unit)
)
from staging.paces
join staging.assets using (asset_id)
join staging.types using (asset_type)
where clock = 'usage' and paces.unit <> types.unit
group by asset_type, types.unit

union all

select 'usage_impossible', 'warning', asset_type, format(
    'Usage is over 24 hours a day for {}, such as {}. Check its unit, and whether it is cumulative.',
    counted(count(*), 'asset'), examples(asset)
)
from staging.paces
join staging.assets using (asset_id)
where unit = 'hours' and pace * 3.6e9 > 1.05
group by asset_type

union all

select 'amounts_beside_readings', 'info', null, format(
    'One export has an amount and another a meter reading on the same date for {}, such as {}. The amounts stand. If '
    || 'the readings correct them, withdraw the amounts with `railrel forget`.',
    counted(count(distinct asset), 'asset'), examples(asset)
)
from (
    select asset
    from staging.usage
    where (select bool_or(is_reading) and not bool_and(is_reading) from staging.usage)
    group by asset, instant, unit
    having min(load_id) < max(load_id)
)
having count(*) > 0
