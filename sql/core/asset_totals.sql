-- An asset's sums over the whole window.
-- grain: asset
-- shared: asset, asset_type, site, division, unit
-- quantity BIGINT: How many devices the asset stands for.
-- shared: service_hours, exposure, bridged_exposure, failures
-- shared: downtime_hours, planned_hours, unknown_outages, restorations, restore_hours_total
-- shared: trains_delayed, delay_hours, dangerous_failures, repair_cost
-- clock_end DOUBLE: One device's use or calendar hours, in `unit`, from observed_from to observed_to.

with sums as (
    select
        asset_id,
        steady_sum(service_hours) as service_hours,
        steady_sum(exposure) as exposure,
        steady_sum(bridged_exposure) as bridged_exposure,
        steady_sum(downtime_hours) as downtime_hours,
        steady_sum(planned_hours) as planned_hours,
        steady_sum(restore_hours_total) as restore_hours_total,
        sum(failures) as failures,
        sum(unknown_outages) as unknown_outages,
        sum(restorations) as restorations,
        sum(dangerous_failures) as dangerous_failures,
        sum(trains_delayed) as trains_delayed,
        steady_sum(delay_hours) as delay_hours,
        steady_sum(repair_cost) as repair_cost
    from staging.asset_months
    group by all
)

select
    assets.asset,
    asset_type,
    site,
    division,
    unit,
    assets.quantity,
    coalesce(columns(sums.* exclude (asset_id, downtime_hours, trains_delayed, delay_hours, repair_cost)), 0),
    known_downtime(
        asset_type in (from staging.timed_types), coalesce(sums.downtime_hours, 0), coalesce(sums.unknown_outages, 0)
    ) as downtime_hours,
    trains_delayed,
    delay_hours,
    repair_cost,
    (reading_till - reading_since) / ticks_per_unit(clock) as clock_end
from staging.assets
join staging.types using (asset_type)
left join staging.services using (asset_id)
left join sums using (asset_id)
order by asset_id
