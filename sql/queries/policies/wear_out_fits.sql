-- The parameters of the best distribution, other than the exponential, of each group that wears out.

with chosen as (
    select group_id, law
    from mart.fits
    where reading = 'wear_out' and status = 'ok' and law <> 'exponential' and mean_life > 0
    qualify row_number() over (partition by group_id order by is_best desc, aicc, law) = 1
)

select group_id, law, parameter, estimate
from mart.fit_parameters
join chosen using (group_id, law)
order by law, group_id, parameter
