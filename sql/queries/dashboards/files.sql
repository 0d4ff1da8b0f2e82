select file, status as file_status, rows_read, rows_loaded, rows_filtered, rows_duplicate, rows_rejected, newest_at
from meta.files
where is_latest_version
