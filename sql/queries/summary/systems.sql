-- The systems of the most units, each with its weakest link. An automatic one of one unit only repeats its group.
with links as (
    select system, if(count(*) > 1, first(block order by criticality desc, block), null) as block
    from mart.importance
    group by system
)

select systems.*, block
from mart.systems
left join links using (system)
where reliability is not null and (origin = 'stated' or n_units > 1)
order by n_units desc, system
limit 3
