delete from loads;

insert into loads
select file_id, file, source, kind, status, reason, rows_read, rows_loaded, rows_filtered, rows_duplicate, rows_rejected
from tonight;

update files set has_loaded = true
where not has_loaded and file_id in (select file_id from loads where status = 'loaded')
