-- A life, from the logs or from a file of lifetimes. `why` is the reason for excluding it from the fits.
-- grain: group_id, asset, life_number
-- batches: groups
-- view

with placed as (
    -- Between coarse dates, a life runs from the middle of one day or month to some time within another.
    select
        lives.*,
        group_id,
        before_log,
        has_intervals or (failed and spread > 0 and lives.exposure = 0) as is_coarse,
        if(is_coarse, coalesce(shift_before + spread_before * start_lag(spread_before * ratio(incidents, group_sums.exposure)), 0), 0)
            as start_shift,
        if(is_coarse, coalesce(shift, 0), 0) as end_shift,
        if(is_coarse and failed, coalesce(spread / 2, 0), 0) as margin,
        greatest(if(entry_age > 0, entry_age - start_shift, 0), blind_age) as first_age,
        if(is_coarse, round(greatest(age, 0) + end_shift - start_shift - margin, 6), age) as least_age,
        if(margin > 0, round(greatest(age, 0) + end_shift - start_shift + margin, 6), null) as greatest_age
    from staging.candidate_lives as lives
    join staging.group_sums using (group_number)
    where failed or lives.exposure > 0
)

select
    group_id,
    asset,
    asset_id,
    life_number,
    first_age as entry_age,
    greatest(least_age, first_age) as age,
    greatest_age as age_upper,
    failed,
    1::bigint as "count",
    greatest(exposure + end_shift - if(placed.entry_age > 0, 0, start_shift), 0) as exposure,
    start_clock + start_shift + first_age - placed.entry_age as start_clock,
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
        when coalesce(greatest_age, least_age) <= first_age then 'zero_length'
    end as why
from placed
join staging.service_periods using (asset_id)

union all by name

from staging.stated_lives
