-- A record other than a failure that shows an asset in service: a filtered row, maintenance, use or a meter reading.
-- grain: kind, load_id, sheet, source_row, day
-- view

select 'failures' as kind, load_id, sheet, source_row, asset, failed_at::date as day from staging.failure_versions where is_filtered
union all
select 'maintenance', load_id, sheet, source_row, asset, done_at::date from staging.current_maintenance
union all
select 'usage', load_id, sheet, source_row, asset, "date"::date from staging.current_usage where amount is distinct from 0
