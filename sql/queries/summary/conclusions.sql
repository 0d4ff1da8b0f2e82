-- The conclusions of the groups with the most failures, at the finest level that has any with evidence.
-- A subsystem or asset that is exchanged whole stands for its parts.
with exchanged as (
    select group_id from mart.system_blocks join mart.systems using (system)
    where origin = 'automatic' and group_id is not null
),

inner_parts as (
    select part.group_id
    from core.groups as part
    join core.groups as parent on parent.group_id = part.parent_group_id
    where parent.group_id in (from exchanged) or parent.parent_group_id in (from exchanged)
)

from mart.group_reliability
where model is not null and group_id not in (from inner_parts)
qualify level = first(level) over (order by evidence = 'none', list_position(['component', 'subsystem', 'asset'], level))
order by evidence = 'none', n_failures desc, group_label
limit 3
