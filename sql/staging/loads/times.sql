-- Every time that a log mentions, filtered rows included.
-- view

select 'failures' as kind, load_id, is_filtered, failed_at as moment, true as is_start from raw.failures
union all
select 'failures', load_id, is_filtered, restored_at, false from raw.failures where restored_at is not null
union all
select 'usage', load_id, is_filtered, "date", true from raw.usage
union all
select 'maintenance', load_id, is_filtered, done_at, true from raw.maintenance
union all
select 'trains', load_id, is_filtered, entered_at, true from raw.trains
