-- A group's main indicators as they were published for an as-of date.
-- grain: as_of, group_id
-- sums: failures within as_of, level
-- sums: exposure within as_of, unit where level = 'asset'
-- shared: as_of, group_id, level, asset_type, subsystem, component, unit, group_label
-- shared: failures, exposure, failure_rate, mtbf, mttr_hours, availability

select history.* from raw.history anti join core.period using (as_of)
union all by name
select as_of, indicators.* from mart.group_indicators as indicators, core.period where as_of is not null
order by as_of, group_label
