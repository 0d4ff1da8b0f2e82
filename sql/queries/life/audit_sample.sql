-- The parameters of the fits to audit: a sample, which changes daily, of the groups that lifelines can fit.
with chosen as (
    select group_id, group_label, md5(concat(group_id, '/', (select as_of from core.period))) as ticket
    from core.groups
    where n_lives <= $most_lives
        and group_id in (select group_id from mart.fits where n_failures >= $least_failures)
        and group_id not in (select group_id from core.lifetimes where age_upper is not null)
    order by ticket
    limit $most
)

select group_id, chosen.group_label, law, log_likelihood, parameter, estimate, std_error
from chosen
join mart.fits using (group_id)
join mart.fit_parameters using (group_id, law)
where list_contains($laws, law)
order by group_id, law, parameter
