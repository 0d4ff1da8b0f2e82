-- A record that dominates a total, being $times the geometric mean of at least two other records. It holds $share of an
-- asset type's downtime, delay or cost, or $part_share of a part's downtime and $part_hours. Downtime counts overlaps once.
with amounts as not materialized (
    unpivot (
        select
            failure_id, type_group_id, subsystem_group_id, component_group_id,
            downtime_hours as downtime, delay_hours as delay, repair_cost as cost
        from core.failures
        where in_window
    ) on downtime, delay, cost into name measure value amount
),

by_part as (
    select
        type_group_id, subsystem_group_id, component_group_id, measure,
        count(*) as n, steady_sum(amount) as total, steady_sum(ln(amount)) as logs, max(amount) as largest
    from amounts
    where amount > 0
    group by all
),

limits as (
    select
        group_id,
        measure,
        sum(n) as n_records,
        if(measure = 'downtime', any_value(downtime_hours), steady_sum(total)) as whole,
        exp((steady_sum(logs) - ln(max(largest))) / greatest(n_records - 1, 1)) as typical,
        group_id = any_value(type_group_id) as is_type,
        greatest(if(is_type, $share * whole, greatest($part_share * whole, $part_hours)), $times * typical) as least_amount
    from (select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, * from by_part)
    join core.group_totals using (group_id)
    group by group_id, measure
    having (is_type or measure = 'downtime') and whole > 0 and n_records >= 3 and max(largest) >= least_amount
),

large as (
    select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, failure_id, measure, amount
    from amounts
    where amount >= (select min(least_amount) from limits)
)

select
    group_id, group_label, level, incident_id, measure, amount, least(amount / whole, 1) as share, typical,
    asset, failed_at::date as day, source_file as file, source_sheet as sheet, source_row as "row"
from large
join limits using (group_id, measure)
join core.groups using (group_id)
join core.failures using (failure_id)
where amount >= least_amount
order by list_position(['asset', 'subsystem', 'component'], level), share desc, failure_id, measure
