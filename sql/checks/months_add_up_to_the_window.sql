-- Exposure and downtime summed over the lives must equal those summed over the months. A placeholder asset and a file
-- of lifetimes have no months, so their types are not compared.

with by_month as (
    select asset_type, sum(exposure) as exposure, sum(downtime_hours) as downtime_hours
    from core.asset_totals
    group by all
    having min(quantity) > 0
)

select asset_type, totals.exposure, by_month.exposure, totals.downtime_hours, by_month.downtime_hours
from core.group_totals as totals
join core.groups using (group_id)
join by_month using (asset_type)
anti join staging.stated_lives using (group_id)
where level = 'asset' and (
    abs(totals.exposure - by_month.exposure) > 1e-3 + 1e-6 * totals.exposure
    or abs(totals.downtime_hours - by_month.downtime_hours) > 1e-3 + 1e-6 * totals.downtime_hours
)
