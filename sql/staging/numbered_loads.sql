-- Loads whose record ids are running row numbers: they count from 1, and another export gives most of the same
-- numbers to other failures.

with counted as (
    select load_id
    from raw.failures
    join staging.exports using (load_id)
    where record_id is not null
    group by load_id, rows_read
    having min(try_cast(record_id as bigint)) <= 1 and max(try_cast(record_id as bigint)) <= rows_read
    qualify count(*) over () > 1
),

shared_ids as (
    -- A revision moves a start by hours, or corrects the asset; it does not do both.
    select
        date_diff('hour', min(failed_at), max(failed_at)) > 72
        or (min(failed_at) <> max(failed_at) and min(coalesce(asset, site)) <> max(coalesce(asset, site))) as disagrees
    from raw.failures
    semi join counted using (load_id)
    group by record_id
    having min(load_id) < max(load_id)
)

select load_id
from counted
where (select count_if(disagrees) > count(*) / 2 from shared_ids)
