-- Notices about cases where the choice of the current record may be wrong.
-- grain: subject, message

with superseded as (
    select earlier.*, newest.export_rank as newest_rank, newest.first_start as span_starts, newest.last_start as span_ends
    from staging.exports as earlier
    join (from staging.exports qualify file_id = max(file_id) over (partition by file, kind)) as newest
        on newest.file = earlier.file
        and newest.kind = earlier.kind
        and newest.source is not distinct from earlier.source
        and newest.file_id > earlier.file_id
        and newest.first_start <= earlier.last_start
        and newest.last_start >= earlier.first_start
),

repeats as (
    select hash(record_id, asset, subsystem, component, failed_at) as identity
    from staging.current_failures
    where record_id is not null
    group by identity
    having count(*) > 1
)

select null::varchar as subject, message('row_numbers_as_ids', {files: first_names(file)}) as message
from staging.exports
semi join staging.row_numbered_loads using (load_id)
where ids_are_row_numbers is null
having count(*) > 0

union all

select null, message(
    if(count(distinct reused_id) > 2, 'reused_ids', 'reused_ids.few'), {n: count(distinct reused_id), ids: first_names(reused_id)}
)
from staging.superseded_failures
having count(reused_id) > 0

union all

select null, message('repeated_ids', {n_rows: count(*), n: count(distinct record_id), ids: first_names(record_id)})
from staging.current_failures
semi join repeats on identity = hash(record_id, asset, subsystem, component, failed_at)
having count(*) > 0

union all

select file, message('earlier_version_wins', {file: file, newest_at: newest_at, version: sha256[:8]})
from superseded
where export_rank > newest_rank

union all

select file, message('unlisted_records', {file: file, n: count(*), failures: first_names(format('{} ({})', asset, failed_at))})
from staging.current_failures
join superseded using (load_id)
where superseded.export_rank < newest_rank and failed_at between span_starts and span_ends
group by file

union all

select null, message('repeated_assets', {n: count(*), assets: first_names(asset)})
from staging.register
where rows_in_export > 1
having count(*) > 0

union all

select file, message('register_blanks', {file: file, n: count(*), assets: first_names(asset)})
from staging.register
where has_blanked_cells
group by file

union all

select file, message('unlisted_assets', {file: file, n: count(*), assets: first_names(asset), version: arg_max(sha256, file_id)[:8]})
from staging.register
join (from staging.exports qualify file_id < max(file_id) over (partition by file, kind)) using (load_id, file)
where retired_at is null
group by file
