-- Notices about the estimates in the assets' clocks.
-- grain: subject, message

select asset_type as subject, message(if(sum(bridged_exposure) > 0.05 * sum(exposure), 'usage_bridged', 'usage_bridged.minor'), {
    n: count(distinct asset) filter (bridged_exposure > 0),
    assets: first_names(if(bridged_exposure > 0, asset, null)),
    share: steady_sum(bridged_exposure) / steady_sum(exposure)
}) as message
from staging.monthly_sums
join staging.assets using (asset_id)
group by asset_type
having sum(bridged_exposure) > 0

union all

select asset_type, message('idle_days_assumed', {n: count(distinct asset), assets: first_names(asset)})
from staging.idle_periods
join staging.assets using (asset)
where (select missing_usage = 'auto' from raw.settings)
group by asset_type

union all

select asset_type, message('meter_swaps', {n: count(*), assets: first_names(asset)})
from staging.meter_intervals
join staging.assets using (asset_id)
where amount is null and not is_from_new
group by asset_type

union all

select asset_type, message('meter_misreadings', {
    n: count(*), readings: first_names(format('{} ({})', asset, wall_clock_of(instant, timezone)::date))
})
from staging.meter_outliers
join staging.assets using (asset_id)
cross join raw.settings
group by asset_type

union all

select asset_type, message('usage_too_sparse', {n: n_measured, total: n_assets})
from staging.asset_types
anti join raw.stated_clocks using (asset_type)
where clock = 'calendar' and n_measured > 0

union all

select asset_type, message('usage_too_sparse.no_use', {asset_type: asset_type})
from staging.assets
semi join (from staging.asset_types where n_measured = 0) using (asset_type)
semi join staging.current_usage using (asset)
where is_observed
group by asset_type

union all

select asset_type, message('usage_in_other_units', {unit: asset_types.unit, others: first_names(usage_rates.unit)})
from staging.usage_rates
join staging.assets using (asset_id)
join staging.asset_types using (asset_type)
where clock = 'usage' and usage_rates.unit <> asset_types.unit
group by asset_type, asset_types.unit

union all

select asset_type, message('usage_impossible', {n: count(*), assets: first_names(asset)})
from staging.usage_rates
join staging.assets using (asset_id)
where unit = 'hours' and usage_rate * 3.6e9 > 1.05
group by asset_type

union all

select null, message('amounts_beside_readings', {n: count(distinct asset), assets: first_names(asset)})
from (
    select asset
    from staging.current_usage
    where (select bool_or(is_reading) and not bool_and(is_reading) from staging.current_usage)
    group by asset, instant, unit
    having min(load_id) < max(load_id)
)
having count(*) > 0
