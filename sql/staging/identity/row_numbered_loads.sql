-- A load whose record ids are only row numbers: they have no gaps, and another export gives most of the same numbers
-- to other failures. Exports are compared in pairs, so that unrelated logs do not affect each other.
-- grain: load_id

with runs as (
    select load_id, export_rank, min(try_cast(record_id as bigint)) as first, max(try_cast(record_id as bigint)) as last
    from raw.failures
    join staging.exports using (load_id)
    where record_id is not null
    group by load_id, export_rank, rows_read
    having last::hugeint - first < rows_read
),

overlapping as (
    from runs semi join runs as other on other.load_id <> runs.load_id and other.first <= runs.last and other.last >= runs.first
),

numbered as not materialized (
    select load_id, export_rank, first, record_id, failed_at, coalesce(asset, site) as asset
    from raw.failures
    join overlapping using (load_id)
),

-- Each row compared with the previous row that has its id.
steps as (
    select
        record_id,
        asset,
        load_id,
        first_value(load_id) over pair as earlier_load,
        max(first) over pair <= 1 as are_from_one,
        asset <> first_value(asset) over pair as has_other_asset,
        are_different_failures(first_value(failed_at) over pair, failed_at, has_other_asset) as is_reused
    from numbered
    window pair as (partition by record_id order by export_rank, failed_at, asset rows 1 preceding)
    qualify earlier_load <> load_id
),

-- Unless both count from 1, one or two reused numbers may be corrections. So may new dates for the same assets.
renumbered as (
    select load_id, earlier_load
    from steps
    group by load_id, earlier_load, are_from_one
    having count_if(is_reused) > count(*) / 2
        and (are_from_one or count_if(is_reused) > 2 and (bool_or(has_other_asset) or min(asset) = max(asset)))
)

select distinct load_id
from numbered
semi join (from steps semi join renumbered using (load_id, earlier_load) where is_reused) using (record_id)
anti join (from raw.loads where not ids_are_row_numbers) using (load_id)

union

select load_id from raw.loads where ids_are_row_numbers
