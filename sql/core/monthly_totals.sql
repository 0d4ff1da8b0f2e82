-- The sums of a site's assets of one type in a month.
-- grain: division, site, asset_type, month
-- sums: failures, service_hours, downtime_hours, planned_hours, unknown_outages, restorations, restore_hours_total
-- sums: trains_delayed, delay_hours, dangerous_failures, repair_cost
-- sums: exposure within unit
-- sums: n_assets within month
-- shared: division, site, asset_type, unit, month
-- n_assets BIGINT: The assets in service in the month.
-- shared: service_hours, exposure, failures
-- shared: downtime_hours, planned_hours, unknown_outages, restorations, restore_hours_total
-- shared: trains_delayed, delay_hours, dangerous_failures, repair_cost

with cells as (
    select distinct cell_id, division, site, asset_type, unit, asset_type in (from staging.types_with_downtime) as is_timed
    from staging.service_periods
    join staging.assets using (asset_id)
    join staging.asset_types using (asset_type)
)

select * replace (
    greatest(exposure, 0) as exposure,
    known_downtime(is_timed, downtime_hours, unknown_outages) as downtime_hours
)
from staging.monthly_sums
join cells using (cell_id)
order by cell_id, month
