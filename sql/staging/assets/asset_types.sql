-- An asset type with its time scale (`clock`): as stated, or usage if half of its assets have usage in one unit, else calendar.
-- A clock counts whole ticks, so that equal ages are exactly equal.
-- grain: asset_type

with fleets as (
    select asset_type, count(*) filter (not is_placeholder and is_observed) as n_assets
    from staging.assets
    group by all
),

measured as (
    select asset_type, unit, count(*) as n_measured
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
    if(n_measured > 0 and coalesce(stated_clock = 'usage', 2 * n_measured >= n_assets), 'usage', 'calendar') as clock,
    if(clock = 'usage', measured.unit, 'hours') as unit,
    if(clock = 'calendar', 3.6e9, 1e8) as ticks_per_unit
from fleets
left join measured using (asset_type)
left join (select asset_type, clock as stated_clock from raw.stated_clocks) using (asset_type)
