-- An asset type with its time scale (`clock`): usage if at least half of its assets have usage in one unit, else calendar.
-- A clock counts whole ticks, so that equal ages are exactly equal.
-- grain: asset_type

with fleets as (
    select asset_type, count(*) filter (not is_placeholder and is_observed) as n_assets
    from staging.assets
    group by all
),

measured as (
    select asset_type, unit, count(*) as n_measured, list_avg(list_sort(list(usage_rate))) as usage_rate
    from staging.usage_rates
    join staging.assets using (asset_id)
    where is_observed
    group by asset_type, unit
    having max(usage_rate) > 0
    qualify row_number() over (partition by asset_type order by n_measured desc, unit) = 1
)

select
    asset_type,
    group_key(asset_type, null, null) as type_group_id,
    n_assets,
    coalesce(n_measured, 0) as n_measured,
    if(2 * n_measured >= n_assets, 'usage', 'calendar') as clock,
    if(clock = 'usage', measured.unit, 'hours') as unit,
    if(clock = 'calendar', 3.6e9, 1e8) as ticks_per_unit,
    usage_rate as fleet_rate
from fleets
left join measured using (asset_type)
