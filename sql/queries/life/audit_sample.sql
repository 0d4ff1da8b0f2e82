-- The parameters of the fits to audit: each group's shown distribution. Past the limits it is a sample that changes daily.
with candidates as (
    select group_id, law, groups.n_lives, md5(concat(group_id, '/', (select as_of from core.period))) as ticket
    from core.groups
    join mart.fits using (group_id)
    where is_best and list_contains($laws, law) and groups.n_lives <= $most_lives
),

chosen as (
    from candidates
    qualify sum(n_lives) over (order by ticket) - n_lives < $most_lives
    order by ticket
    limit $most
)

select group_id, fits.group_label, law, n_failures, log_likelihood, parameter, estimate, std_error
from chosen
join mart.fits using (group_id, law)
join mart.fit_parameters using (group_id, law)
order by ticket, parameter
