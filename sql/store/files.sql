-- File versions, the state of the inbox, and the result of loading each file.

-- name: read_files
select file_id, file, sha256, stored_as, loaded_at, extends, forgotten_at, has_loaded, stays_whole
from files
order by file_id;

-- name: add_files
insert into files (file_id, file, sha256, stored_as, loaded_at, extends)
select
    unnest($file_id::bigint[]),
    unnest($file::varchar[]),
    unnest($sha256::varchar[]),
    unnest($stored_as::varchar[]),
    unnest($loaded_at::timestamp[]),
    unnest($extends::varchar[]);

-- name: forget_files
update files set forgotten_at = $forgotten_at where list_contains($file_ids, file_id);

-- name: keep_whole
update files set stays_whole = true where list_contains($file_ids, file_id);

-- name: read_inbox
select file, stamp from inbox;

-- name: write_inbox
delete from inbox;
insert into inbox select unnest($file::varchar[]), unnest($stamp::varchar[]);

-- name: write_loads
delete from loads;
insert into loads
select file_id, file, source, kind, status, reason, rows_read, rows_loaded, rows_filtered, rows_duplicate, rows_rejected
from tonight;
update files set has_loaded = true
where not has_loaded and file_id in (select file_id from loads where status = 'loaded');
