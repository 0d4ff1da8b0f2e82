-- Each fit, with its encoded reason and what is needed to rebuild its distribution.
select
    group_id, law, group_label, status, n_failures, log_likelihood, mean_life_std_error, encoded as reason,
    c.* exclude (group_id, law)
from mart.fits
left join meta.fit_coordinates as c using (group_id, law)
left join meta.messages on message = fits.reason
