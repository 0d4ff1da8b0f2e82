-- An asset of the register, or one that only a log names.
-- grain: asset
-- sums: quantity
-- shared: asset, asset_type, site, division
-- in_service_at TIMESTAMP: When it entered service, by the register.
-- retired_at TIMESTAMP: When it left service, by the register.
-- quantity BIGINT: How many devices it stands for; 0 for a placeholder, which holds the failures whose site and type match several registered assets.
-- is_registered BOOLEAN: Whether the register lists it.
-- shared: unit
-- clock VARCHAR: The time scale of its age: usage or calendar.
-- observed_from TIMESTAMP: The start of its service within the window; NULL if it had none.
-- observed_to TIMESTAMP: The end of its service within the window.
-- is_active BOOLEAN: Whether it is in service at the end of the window.
-- use_per_day DOUBLE: One device's daily use over its last 90 days, in `unit`; 24 on a calendar clock.
-- shared: source_file, source_sheet, source_row, asset_id, load_id, region

select
    assets.* exclude (file, sheet),
    unit,
    clock,
    observed_from,
    observed_to,
    use_per_day,
    register_load_id as load_id,
    file as source_file,
    sheet as source_sheet
from staging.assets
join staging.asset_types using (asset_type)
left join staging.service_periods using (asset_id)
order by asset_id
