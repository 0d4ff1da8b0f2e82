-- Each group's best fit. Leaf groups come first, since a distribution describes a single part best.
select fits.*, trends.trend, trends.time_axis
from mart.fits
left join mart.trends using (group_id)
where is_best and status = 'ok'
order by
    is_sparse,
    group_id in (select parent_group_id from core.groups where parent_group_id is not null),
    n_failures desc,
    fits.group_label
