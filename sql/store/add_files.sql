insert into files (file_id, file, sha256, stored_as, loaded_at, extends)
select
    unnest($file_id::bigint[]),
    unnest($file::varchar[]),
    unnest($sha256::varchar[]),
    unnest($stored_as::varchar[]),
    unnest($loaded_at::timestamp[]),
    unnest($extends::varchar[])
