-- Whether each group's lives contradict the renewal that its fits assume, and whether its best law has a constant rate.
select group_id, bool_or(is_contradicted) as is_contradicted, bool_or(is_best and law = 'exponential') as is_constant
from mart.fits
group by group_id
