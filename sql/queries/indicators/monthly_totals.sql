with cells as (
    select distinct cell_id, division, site, asset_type, unit, asset_type in (from staging.timed_types) as is_timed
    from staging.services
    join staging.assets using (asset_id)
    join staging.types using (asset_type)
)

select
    division,
    site,
    asset_type,
    unit,
    month,
    n_assets,
    failures,
    unknown_outages,
    restorations,
    trains_delayed,
    dangerous_failures,
    greatest(exposure, 0) as exposure,
    service_hours,
    known_downtime(is_timed, downtime_hours, unknown_outages) as downtime_hours,
    planned_hours,
    restore_hours_total,
    delay_hours,
    repair_cost
from staging.month_sums
join cells using (cell_id)
order by cell_id, month
