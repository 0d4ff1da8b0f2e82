-- The caller holds the lock, so a run that is still marked as running was killed.
update runs set status = 'interrupted' where status = 'running';

insert into runs (run_id, started_at, status, version)
select coalesce(max(run_id), 0) + 1, $started_at, 'running', $version from runs
returning run_id
