-- The conclusions of the groups with the most failures, at the finest level that has any with evidence.
from mart.group_reliability
where model is not null
qualify level = first(level) over (order by evidence = 'none', list_position(['component', 'subsystem', 'asset'], level))
order by evidence = 'none', n_failures desc, group_label
limit 3
