select run_id, started_at, finished_at, as_of, status, version, message from runs order by run_id
