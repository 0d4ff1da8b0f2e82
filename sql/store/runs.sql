-- The run log, and what each publication leaves for the next run.

-- name: read_runs
select run_id, started_at, finished_at, as_of, status, version, message from runs order by run_id;

-- name: read_last_good_run
select started_at, finished_at from runs where status in ('published', 'unchanged') order by run_id desc limit 1;

-- name: start_run
-- The caller holds the lock, so a run that is still marked as running was killed.
update runs set status = 'interrupted' where status = 'running';
insert into runs (run_id, started_at, status, version)
select coalesce(max(run_id), 0) + 1, $started_at, 'running', $version from runs
returning run_id;

-- name: finish_run
update runs set finished_at = $finished_at, as_of = $as_of, status = $status, message = $message where run_id = $run_id;

-- name: read_inputs
-- The store's part of the fingerprint of a run's inputs.
select
    (select list(file_id order by file_id) from files where forgotten_at is null) as files,
    (select list(file order by file) from inbox) as inbox,
    (select count(*) from files) as versions,
    (select count(*) from plans) as plans;

-- name: read_publication
select fingerprint, good_through, manifest, summary from publication;

-- name: write_publication
delete from publication;
insert into publication values ($run_id, $fingerprint, $good_through, $manifest, $summary);

-- name: read_history
-- The store keeps every as-of date. The warehouse gets the newest hundred, and the last of each month before them.
with dates as (
    select as_of
    from (select distinct as_of from history)
    qualify row_number() over (order by as_of desc) <= 100
        or as_of = max(as_of) over (partition by date_trunc('month', as_of))
)
select * from history semi join dates using (as_of) order by as_of, group_id;

-- name: write_history
delete from history where as_of in (select as_of from indicators);
insert into history by name from indicators;

-- name: read_previous_alerts
select alert_key, first_seen from alerts;

-- name: write_alerts
delete from alerts;
insert into alerts select alert_key, first_seen from tonight;
