select
    system,
    any_value(systems.mission_time) as mission_time,
    any_value(systems.unit) as unit,
    any_value(systems.reliability) as reliability,
    if(count(block) > 1, first(block order by criticality desc, block), null) as block
from mart.systems
left join mart.importance using (system)
where systems.reliability is not null
group by system
order by count(block) desc, system
limit 3
