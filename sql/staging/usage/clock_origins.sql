-- An observed asset with the instant at which its clock starts, and what is known of its use in its type's unit.
-- grain: asset_id

select
    asset_id,
    asset,
    asset_type,
    quantity,
    is_pooled,
    clock,
    asset_types.unit,
    ticks_per_unit,
    usage_rates.* exclude (asset_id, unit),
    known_time < known_till - known_from as has_inner_gaps,
    coalesce(has_inner_gaps or known_from > least(service_start, since) or known_till < till, true) as has_gaps,
    least(
        known_from, service_start, since,
        (select first_failure from staging.failure_log_extent),
        (select epoch_us(min(done_at_utc)) from staging.current_maintenance)
    ) as origin
from staging.assets
join staging.asset_types using (asset_type)
left join staging.usage_rates using (asset_id, unit)
where is_observed
