update runs set finished_at = $finished_at, as_of = $as_of, status = $status, message = $message where run_id = $run_id
