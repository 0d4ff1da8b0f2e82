-- A stop: the overlapping failure records of one asset, with their follow-up reports.
-- grain: incident_id
-- sums: n_records, n_follow_ups
-- uncompressed: asset, started_at, ended_at
-- check: n_records > n_follow_ups
-- shared: incident_id, asset
-- started_at TIMESTAMP: The start of its first record.
-- ended_at TIMESTAMP: The latest end of its records' outages: the window's end if open, the start if unknown or none.
-- n_records BIGINT: Its rows in core.failures.
-- n_follow_ups BIGINT: Of those, the follow-up reports, which began after the asset was back in service.
-- stops_asset BOOLEAN: Whether any of its records stopped the asset.
-- in_window BOOLEAN: Whether it starts in the window. Only such incidents count in the marts.
-- shared: asset_id

with later as (
    select
        incident_id,
        count(*) as n_records,
        count_if(stop_id <> incident_id) as n_follow_ups,
        max(ends) as ends,
        arg_max(ends_at, ends) as ends_at,
        bool_or(outage <> 'none') as stops_asset
    from staging.linked_failures
    join staging.failures using (failure_id)
    group by incident_id
)

select
    failure_id as incident_id,
    asset,
    failed_at as started_at,
    if(later.ends > failures.ends, later.ends_at, failures.ends_at) as ended_at,
    1 + coalesce(later.n_records, 0) as n_records,
    coalesce(n_follow_ups, 0) as n_follow_ups,
    outage <> 'none' or coalesce(later.stops_asset, false) as stops_asset,
    in_window,
    asset_id
from staging.failures
anti join staging.linked_failures using (failure_id)
left join later on later.incident_id = failure_id
join staging.assets using (asset_id)
