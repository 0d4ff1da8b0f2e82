-- An asset's sums in a month of its service.
-- grain: asset, month
-- check: exposure >= 0
-- shared: asset, asset_type, site, division, unit, month, service_hours, exposure, bridged_exposure, failures
-- shared: downtime_hours, planned_hours, unknown_outages, restorations, restore_hours_total
-- shared: trains_delayed, delay_hours, dangerous_failures, repair_cost

select
    m.* replace (known_downtime(asset_type in (from staging.timed_types), m.downtime_hours, unknown_outages) as downtime_hours),
    asset,
    asset_type,
    site,
    division,
    unit
from staging.asset_months as m
join staging.assets using (asset_id)
join staging.types using (asset_type)
order by asset_id, month
