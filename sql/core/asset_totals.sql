-- An asset's sums over the whole window.
-- grain: asset
-- sums: quantity, failures, service_hours, downtime_hours, planned_hours, unknown_outages, restorations
-- sums: restore_hours_total, trains_delayed, delay_hours, dangerous_failures, repair_cost, recent_failures
-- sums: recent_uptime_hours
-- sums: exposure, bridged_exposure, recent_exposure within unit
-- shared: asset, asset_type, site, division, unit
-- quantity BIGINT: How many devices the asset stands for.
-- shared: service_hours, exposure, bridged_exposure, failures
-- shared: downtime_hours, planned_hours, unknown_outages, restorations, restore_hours_total
-- shared: trains_delayed, delay_hours, dangerous_failures, repair_cost
-- age_at_start DOUBLE: One device's use or calendar hours, in `unit`, from in_service_at to observed_from.
-- clock_end DOUBLE: One device's use or calendar hours, in `unit`, from observed_from to observed_to.
-- recent_failures BIGINT: The failures in the window's last month and the twelve before it.
-- recent_exposure DOUBLE: The exposure in those months.
-- recent_uptime_hours DOUBLE: The device-hours in service in those months, less the known downtime.
-- shared: asset_id

with sums as (
    select
        asset_id,
        sum(columns(* exclude (asset_id, is_recent, cell_id, month, n_assets))),
        sum(failures) filter (is_recent) as recent_failures,
        sum(exposure) filter (is_recent) as recent_exposure,
        sum(service_hours - downtime_hours) filter (is_recent) as recent_uptime_hours
    from staging.monthly_sums
    where asset_id is not null
    group by asset_id
)

select
    assets.asset,
    asset_id,
    asset_type,
    site,
    division,
    unit,
    assets.quantity,
    greatest(columns(sums.* exclude (asset_id, downtime_hours, trains_delayed, delay_hours, repair_cost)), 0),
    known_downtime(
        asset_type in (from staging.types_with_downtime), coalesce(sums.downtime_hours, 0), coalesce(sums.unknown_outages, 0)
    ) as downtime_hours,
    trains_delayed,
    delay_hours,
    repair_cost,
    (ticks_since - ticks_at_entry) / asset_types.ticks_per_unit as age_at_start,
    (ticks_till - ticks_since) / asset_types.ticks_per_unit as clock_end
from staging.assets
join staging.asset_types using (asset_type)
left join staging.service_periods using (asset_id)
left join sums using (asset_id)
order by asset_id
