-- Where the rules for which record is current may not have done what was meant.
-- As a view, it would keep all the current failures in memory until the notices are gathered.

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

select 'row_numbers_as_ids' as code, 'warning' as severity, null::varchar as subject, format(
    'The record ids in {} are row numbers, so failures are told apart by asset, part and start instead.', examples(file)
) as message
from staging.exports
semi join staging.numbered_loads using (load_id)
having count(*) > 0

union all

select 'reused_ids', if(count(distinct reused_id) > 2, 'warning', 'info'), null, format(
    'A later export has another asset or day for {}, such as {}, and only its row counts. If these are different '
    || 'failures, join the id with a column that tells them apart, as in record_id = ["Depot", "No"], or leave it out.',
    counted(count(distinct reused_id), 'record id'), examples(reused_id)
)
from staging.outdated_failures
having count(reused_id) > 0

union all

select 'repeated_ids', 'warning', null, format(
    'One file has differing rows with the same id, asset, part and start, and each counts as a failure: {} for {}, '
    || 'such as {}. If they are one failure, leave one row, or use `keep` to choose it.',
    counted(count(*), 'row'), counted(count(distinct record_id), 'id'), examples(record_id)
)
from staging.current_failures
semi join repeats on identity = hash(record_id, asset, subsystem, component, failed_at)
having count(*) > 0

union all

select 'earlier_version_wins', 'warning', file, format(
    'An earlier version of {} holds a newer time ({}), so it counts as the later export. If the file has been '
    || 'corrected since, withdraw that version: railrel forget DIR "{}" --version {}', file, newest_at, file, sha256[:8]
)
from superseded
where export_rank > newest_rank

union all

select 'unlisted_records', 'warning', file, format(
    'The newest version of {} no longer lists {} within its span, as on {}. What it leaves out still counts. If that '
    || 'was deleted or corrected, set replaces_period = true for the source.',
    file, counted(count(*), 'failure'), examples(asset || ' at ' || failed_at)
)
from staging.current_failures
join superseded using (load_id)
where superseded.export_rank < newest_rank and failed_at between span_starts and span_ends
group by file

union all

select 'repeated_assets', 'warning', null, format(
    'The register has differing rows for {}, such as {}. An asset''s last row was taken; remove the others.',
    counted(count(*), 'asset'), examples(asset)
)
from staging.register
where listings > 1
having count(*) > 0

union all

select 'register_blanks', 'warning', file, format(
    'The later export wins with its whole row, so {} empties the type, quantity or dates that another file gives for '
    || '{}, such as {}. If they still hold, add them to it.',
    file, counted(count(*), 'asset'), examples(asset)
)
from staging.register
where is_blanked
group by file

union all

select 'unlisted_assets', 'warning', file, format(
    'The newest version of {} no longer lists {}, such as {}. What it leaves out still counts as in service. List it '
    || 'with a date of retirement, or if it was a mistake: railrel forget DIR "{}" --version {}',
    file, counted(count(*), 'asset'), examples(asset), file, arg_max(sha256, file_id)[:8]
)
from staging.register
join (from staging.exports qualify file_id < max(file_id) over (partition by file, kind)) using (load_id, file)
where retired_at is null
group by file
