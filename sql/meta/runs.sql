-- A run of the job, up to the one that built this warehouse.
-- grain: run_id
-- sums: ()
-- run_id BIGINT: The run's number.
-- started_at TIMESTAMP: When it started.
-- finished_at TIMESTAMP: When it ended; NULL for the run that built this warehouse.
-- shared: as_of
-- status VARCHAR: published, unchanged, failed or interrupted.
-- version VARCHAR: The version of railrel.
-- message VARCHAR: Why it failed.

select runs.* replace (if(run_id = max(run_id) over (), period.as_of, runs.as_of) as as_of)
from raw.runs, core.period
order by run_id
