-- Every life, from the logs and from files of lifetimes. `why` says what keeps it out of the fits.
-- batches: groups
-- view

select
    group_id,
    asset,
    asset_id,
    life_number,
    entry_age,
    age,
    null::double as age_upper,
    failed,
    1::bigint as "count",
    spans.exposure,
    start_clock,
    case kind_before when 0 then 'restoration' when 1 then 'overhaul' when 2 then 'replacement' else 'service' end as started_by,
    case kind
        when 0 then 'failure' when 1 then 'overhaul' when 2 then 'replacement'
        else if(is_active, 'as_of', 'retirement')
    end as ended_by,
    started_at,
    ended_at,
    failure_id,
    null::varchar as source_file,
    null::varchar as source_sheet,
    null::bigint as source_row,
    case
        when doubt <> 'before_log' then doubt::varchar
        when doubt = 'before_log' and before_log = 'unknown' then 'unknown_start'
    end as why
from staging.spans
join staging.group_sums using (group_number)
join staging.services using (asset_id)
where failed or spans.exposure > 0

union all by name

from staging.placed_lives
