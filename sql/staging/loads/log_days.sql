-- Each day that a load mentions: small enough to stand in for the logs wherever only their extent matters.

select
    kind,
    load_id,
    moment::date as day,
    count_if(not is_filtered) as mentions,
    min(moment) filter (is_start) as first_start,
    max(moment) filter (is_start) as last_start,
    max(moment) as newest
from staging.times
where moment is not null
group by all
