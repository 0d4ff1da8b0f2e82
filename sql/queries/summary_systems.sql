select system, any_value(systems.reliability) as reliability, first(block order by criticality desc, block) as block
from mart.systems
left join mart.importance using (system)
where systems.reliability is not null
group by system
order by count(block) desc, system
limit 3
