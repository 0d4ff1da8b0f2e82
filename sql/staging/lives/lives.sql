-- A life, from the logs or from a file of lifetimes. `why` is the reason for excluding it from the fits.
-- grain: group_id, asset, life_number
-- batches: groups
-- view

select
    group_id,
    asset,
    asset_id,
    life_number,
    entry_age,
    age,
    failed,
    1::bigint as "count",
    candidate_lives.exposure,
    start_clock,
    case kind_before when 0 then 'restoration' when 1 then 'overhaul' when 2 then 'replacement' else 'service' end as started_by,
    case kind
        when 0 then 'failure' when 1 then 'overhaul' when 2 then 'replacement'
        else if(is_active, 'as_of', 'retirement')
    end as ended_by,
    started_at,
    ended_at,
    failure_id,
    case
        when exclusion <> 'before_log' then exclusion::varchar
        when exclusion = 'before_log' and before_log = 'unknown' then 'unknown_start'
    end as why
from staging.candidate_lives
join staging.group_sums using (group_number)
join staging.service_periods using (asset_id)
where failed or candidate_lives.exposure > 0

union all by name

from staging.stated_lives
