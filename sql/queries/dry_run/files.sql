select file, kind, status, reason, rows_read, rows_loaded, rows_filtered, rows_duplicate, rows_rejected
from meta.files
order by file, loaded_at, kind
