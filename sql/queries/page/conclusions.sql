-- Each group's conclusion. What is exchanged at a failure comes first, then leaf groups: a distribution describes them best.
with exchanged as (
    select group_id from mart.system_blocks join mart.systems using (system)
    where origin = 'automatic' and group_id is not null
),

holders as (
    select unnest([part.parent_group_id, part.type_group_id]) as group_id
    from core.groups as part
    where part.group_id in (from exchanged) and part.parent_group_id is not null
)

select
    -- Without evidence, only the intervals are worth showing.
    conclusions.* replace (
        if(evidence = 'none', null, b10_life) as b10_life, if(evidence = 'none', null, mean_life) as mean_life
    ),
    trends.trend,
    trends.laplace_p,
    trends.reason as trend_reason,
    trends.time_axis,
    group_id in (select group_id from mart.fits where is_best) as has_fit,
    group_id not in (from exchanged) and group_id in (from holders) as is_made_of_parts
from mart.group_reliability as conclusions
left join mart.trends using (group_id)
where model is not null
order by
    evidence = 'none',
    group_id not in (from exchanged),
    group_id in (select parent_group_id from core.groups where parent_group_id is not null),
    conclusions.n_failures desc,
    conclusions.group_label
