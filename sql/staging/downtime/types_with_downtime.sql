-- An asset type whose downtime is known: it has an outage of known length, or no outage in a log that records lengths.
-- grain: asset_type

with outages as (
    select
        asset_type,
        count_if(outage in ('closed', 'open')) as timed,
        count_if(outage = 'unknown') as untimed,
        bool_or(has_restoration) as has_restoration
    from staging.failures
    join staging.parts using (part_id)
    group by all
)

select asset_type
from staging.asset_types
left join outages using (asset_type)
where timed > 0 or (coalesce(untimed, 0) = 0 and exists (from outages where timed > 0 or (untimed = 0 and has_restoration)))
