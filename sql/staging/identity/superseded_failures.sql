-- A failure row that a later export lists again (`matched_by` id or start) or withdraws (period).
-- `reused_id` is an id whose rows seem to be of different failures.
-- grain: load_id, sheet, source_row, matched_by

with versions as materialized (
    select load_id, sheet, source_row, export_rank, record_id, asset, subsystem, component, failed_at, failed_at_utc
    from staging.failure_versions
    where (select max(export_rank) > 1 from staging.exports where kind = 'failures')
),

by_id as (
    select
        record_id,
        max(export_rank) as latest,
        are_different_failures(min(failed_at), max(failed_at), min(hash(asset)) <> max(hash(asset))) as is_reused
    from versions
    where record_id is not null
    group by record_id
    having min(export_rank) < latest
),

-- Two rows that both have ids are told apart by them alone.
by_start as (
    select
        asset,
        subsystem,
        component,
        failed_at_utc,
        max(export_rank) as latest,
        max(export_rank) filter (record_id is null) as latest_without_id
    from versions
    where exists (from versions where record_id is null)
    group by all
    having min(export_rank) < latest
)

select load_id, sheet, source_row, 'id' as matched_by, if(is_reused, record_id, null) as reused_id
from versions
join by_id using (record_id)
where export_rank < latest

union all

select load_id, sheet, source_row, 'start', null
from versions as v
join by_start as b
    on b.asset = v.asset
    and b.failed_at_utc = v.failed_at_utc
    and b.subsystem is not distinct from v.subsystem
    and b.component is not distinct from v.component
where export_rank < if(record_id is null, latest, latest_without_id)

union all

select load_id, sheet, source_row, 'period', null
from versions
semi join staging.replaced_periods as spans
    on spans.load_id = versions.load_id and failed_at between first_start and last_start
