-- The parameters of the best law of each group that wears out. The exponential cannot show wear, so it is passed over.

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
