-- The current record of a failure.
-- grain: failure_id
-- sums: trains_delayed, delay_minutes, delay_hours, repair_cost
-- batches: rows
-- uncompressed: record_id, asset, failed_at, restored_at, failed_at_utc, outage_ends_utc, clock
-- check: downtime_hours >= 0
-- shared: failure_id
-- record_id VARCHAR: The log's own id of the record.
-- shared: asset, asset_type, subsystem, component, site, division
-- failed_at TIMESTAMP: When it failed.
-- restored_at TIMESTAMP: When it was restored, as the log gives it or from the stated downtime.
-- downtime_hours DOUBLE: The record's own downtime, overlaps included: 0 if the asset ran on, NULL if unknown.
-- downtime_minutes DOUBLE: The same in minutes.
-- stops_asset BOOLEAN: Whether the failure stopped the asset.
-- outage VARCHAR: closed; open at the end of the window; unknown in length; or none where the asset ran on.
-- meter DOUBLE: The meter reading in the record.
-- cause VARCHAR: The cause in the record.
-- symptom VARCHAR: How the failure showed itself.
-- category VARCHAR: The log's category of the failure.
-- responsible VARCHAR: The unit held responsible.
-- trains_delayed BIGINT: Trains that the failure delayed.
-- delay_minutes DOUBLE: Train-minutes of delay.
-- delay_hours DOUBLE: The same in train-hours.
-- is_dangerous BOOLEAN: Whether the log marks the failure as dangerous.
-- repair_cost DOUBLE: The cost of the repair.
-- description VARCHAR: The record's free text.
-- in_window BOOLEAN: Whether it falls in the window. Only such failures count in the marts.
-- failed_at_utc TIMESTAMP: failed_at in UTC, for true durations.
-- outage_ends_utc TIMESTAMP: The end of the outage in UTC: the window's end if open, failed_at_utc if unknown or none.
-- clock DOUBLE: The asset's use or calendar hours, in its unit, from its observed_from to the failure.
-- type_group_id BIGINT: The group of the asset type.
-- subsystem_group_id BIGINT: The group of the subsystem.
-- component_group_id BIGINT: The group of the component.
-- shared: source_file, source_sheet, source_row
-- source_sha256 VARCHAR: The checksum of the file, which identifies its version in meta.files.
-- shared: asset_id, incident_id
-- date_precision VARCHAR: time; or day or month, where the failure is known only to lie within that of failed_at.
-- clock_shift DOUBLE: For such a failure, the clock at the middle of its day or month, less `clock`.
-- clock_spread DOUBLE: For such a failure, how far the clock runs in its day or month.
-- shared: region

select
    logged.* exclude (asset_type, subsystem, site, division, region, restored_at, downtime_hours, stops_asset, date_precision),
    failure_id,
    coalesce(incident_id, failure_id) as incident_id,
    failures.date_precision,
    asset_id,
    assets.asset_type,
    parts.subsystem,
    coalesce(logged.site, assets.site) as site,
    coalesce(logged.division, if(assets.division = assets.region, logged.region, null), assets.division) as division,
    coalesce(logged.region, assets.region) as region,
    coalesce(if(restored_at_utc < failed_at_utc, null, restored_at), if(outage = 'closed', ends_at, null)) as restored_at,
    case outage when 'unknown' then null when 'none' then 0 else coalesce(duration, ends - starts) end as microseconds,
    in_hours(microseconds) as downtime_hours,
    microseconds / 6e7 as downtime_minutes,
    outage <> 'none' as stops_asset,
    outage,
    round(logged.delay_hours * 60, 9) as delay_minutes,
    in_window,
    make_timestamp(ends) as outage_ends_utc,
    (ticks - ticks_since) / ticks_per_unit as clock,
    shift / ticks_per_unit as clock_shift,
    spread / ticks_per_unit as clock_spread,
    parts.type_group_id,
    subsystem_group_id,
    component_group_id,
    exports.file as source_file,
    logged.sheet as source_sheet,
    exports.sha256 as source_sha256
from staging.current_failures as logged
join staging.failures on row_id = logged.rowid
join staging.parts using (part_id)
join staging.assets using (asset_id)
join staging.exports using (load_id)
left join staging.service_periods using (asset_id)
left join staging.linked_failures using (failure_id)
left join staging.date_intervals using (asset_id, starts)
-- Filter the narrow table, which the join then holds in memory.
where row_id between $first and $last
