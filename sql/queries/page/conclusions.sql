-- Each group's conclusion. Leaf groups come first, since a distribution describes a single part best.
select
    -- Without evidence, only the intervals are worth showing.
    conclusions.* replace (
        if(evidence = 'none', null, b10_life) as b10_life, if(evidence = 'none', null, mean_life) as mean_life
    ),
    trends.trend,
    trends.time_axis,
    group_id in (select group_id from mart.fits where is_best) as has_fit
from mart.group_reliability as conclusions
left join mart.trends using (group_id)
where model is not null
order by
    evidence = 'none',
    group_id in (select parent_group_id from core.groups where parent_group_id is not null),
    conclusions.n_failures desc,
    conclusions.group_label
