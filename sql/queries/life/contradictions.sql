-- For each group: whether its lives contradict renewal, and whether its best distribution is the exponential.
select group_id, bool_or(is_contradicted) as is_contradicted, bool_or(is_best and law = 'exponential') as is_constant
from mart.fits
group by group_id
