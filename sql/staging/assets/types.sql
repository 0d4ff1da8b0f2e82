-- Each asset type with its clock: use, where at least half of its assets have some in one unit; else the calendar.

with fleets as (
    select asset_type, count(*) filter (not is_stand_in and is_observed) as n_assets
    from staging.assets
    group by all
),

measured as (
    select asset_type, unit, count(*) as n_measured, list_avg(list_sort(list(pace))) as pace
    from staging.paces
    join staging.assets using (asset_id)
    where is_observed
    group by asset_type, unit
    having max(pace) > 0
    qualify row_number() over (partition by asset_type order by n_measured desc, unit) = 1
)

select
    asset_type,
    group_key(asset_type, null, null) as type_group_id,
    n_assets,
    coalesce(n_measured, 0) as n_measured,
    if(2 * n_measured >= n_assets, 'usage', 'calendar') as clock,
    if(clock = 'usage', measured.unit, 'hours') as unit,
    ticks_per_unit(clock) as ticks,
    pace as fleet_pace
from fleets
left join measured using (asset_type)
