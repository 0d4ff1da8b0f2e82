-- For each load of an earlier version of a file: its rows still in use, and which of its rejections are resolved.
-- A version is replaced once none of its rows is in use: its rejected rows were then corrected, deleted or rejected
-- again. A version that held only its own day's rows stays in use, and its rejections still count.
-- The dashboards use this query too, and Superset cannot parse a subquery that starts with `from`.

with loads as (
    select
        *,
        lead(load_id) over versions as next_load_id,
        -- Compare time spans, since rows of different days can be identical when both lack a date.
        coalesce(lead(oldest_at) over versions <= newest_at, kind = 'assets') as next_overlaps,
        load_id < max(load_id) over (partition by file, source, kind, sha256) as is_saved_again
    from meta.files
    where status in ('loaded', 'duplicate')
    window versions as (partition by file, source, kind order by load_id)
),

earlier as (
    select * from loads where not is_latest_version
),

records as (
    select load_id, source_sheet, source_row from core.usage
    union all select load_id, source_sheet, source_row from core.maintenance
    union all select load_id, source_sheet, source_row from core.trains
    union all select load_id, source_sheet, source_row from core.assets
),

in_use as (
    select load_id, count(distinct (source_sheet, source_row)) as n
    from records
    semi join earlier using (load_id)
    group by all

    union all

    -- Where one file feeds several sources, they share its records in proportion.
    select load_id, round(n * rows_loaded / sum(rows_loaded) over (partition by file, sha256))::bigint
    from earlier
    join (select source_file as file, source_sha256 as sha256, count(*) as n from core.failures group by all) using (file, sha256)
    where kind = 'failures' and rows_loaded > 0 and not is_saved_again

    union all

    -- The newest version that could be read stays in use: a refused one replaces nothing.
    select load_id, rows_loaded from earlier where kind = 'lifetimes' and next_load_id is null
),

judged as (
    select
        load_id,
        coalesce(n, 0) as rows_in_use,
        -- If most rows were rejected, the few that a later version repeats do not show that it covers the others.
        n is null and (kind = 'lifetimes' or rows_loaded > rows_rejected) as is_replaced,
        if(next_overlaps, next_load_id, null) as next_load_id
    from earlier
    left join in_use using (load_id)
),

resolved as (
    select r.load_id, list(r.rejection_number) as numbers
    from meta.rejected_rows as r
    join judged using (load_id)
    where is_replaced
        or exists (select 1 from meta.rejected_rows as again where again.load_id = next_load_id and again.raw = r.raw)
    group by all
)

select load_id, rows_in_use, is_replaced, coalesce(numbers, []) as resolved_rejections
from judged
left join resolved using (load_id)
