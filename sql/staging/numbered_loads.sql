-- Loads whose record ids are running row numbers: they have no gaps, and another export gives most of the same numbers
-- to other failures.

with runs as (
    select load_id, min(try_cast(record_id as bigint)) as first, max(try_cast(record_id as bigint)) as last
    from raw.failures
    join staging.exports using (load_id)
    where record_id is not null
    group by load_id, rows_read
    having last::hugeint - first < rows_read
),

overlapping as (
    from runs semi join runs as other on other.load_id <> runs.load_id and other.first <= runs.last and other.last >= runs.first
),

numbered as not materialized (
    select load_id, record_id, failed_at, coalesce(asset, site) as asset from raw.failures semi join overlapping using (load_id)
),

shared_ids as (
    select record_id, are_unlike(failed_at, asset) as is_reused
    from numbered
    group by record_id
    having min(load_id) < max(load_id)
)

select distinct load_id
from numbered
join shared_ids using (record_id)
where is_reused and (
    -- One or two such numbers may be corrections, unless the exports all count from 1.
    select count_if(is_reused) > greatest(count(*) / 2, if((select max(first) from overlapping) > 1, 2, 0)) from shared_ids
)
