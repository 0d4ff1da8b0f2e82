-- Each fit, with what is needed to rebuild its law.
select
    group_id, law, group_label, status, is_best, n_failures, log_likelihood, mean_life_std_error, reason,
    c.* exclude (group_id, law)
from mart.fits
left join meta.fit_coordinates as c using (group_id, law)
