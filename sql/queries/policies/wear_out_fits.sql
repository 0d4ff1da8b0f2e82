-- The parameters of the concluded distribution of each group that wears out.

select group_id, law, parameter, estimate
from mart.reliability_parameters
join mart.group_reliability using (group_id, law)
where pattern = 'wear_out' and law <> 'exponential' and mean_life_lower > 0
order by law, group_id, parameter
