-- Each asset's values of the factors that divide its type into a few sets of two or more assets.
with cells as (
    select asset, factor, value from core.asset_factors where factor not in ('site', 'division', 'region')
    union all
    select asset, 'site', site from core.assets
    union all
    select asset, 'division', division from core.assets
    union all
    select asset, 'region', region from core.assets where region is distinct from division
),

shared as (
    select asset_id, asset_type, factor, value, exposure
    from cells
    join core.asset_totals using (asset)
    where value is not null and exposure > 0 and quantity = 1
    qualify count(*) over (partition by asset_type, factor, value) > 1
),

usable as (
    select asset_type, factor from shared group by all having count(distinct value) between 2 and $most_values
)

from shared
semi join usable using (asset_type, factor)
