-- The best fits of the groups with the most failures, at the finest level that has a fit.
select group_label, unit, law, n_failures, b10_life, no_law_fits
from mart.fits
where is_best
qualify rank() over (order by list_position(['component', 'subsystem', 'asset'], level)) = 1
order by n_failures desc, group_label
limit 3
