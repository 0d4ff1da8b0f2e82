-- What a conclusion needs to know of each group, beside its lives.
select group_id, group_label, unit, n_assets, exposure, repeat_share, coalesce(seasonal_variance, 0) as seasonal_variance
from core.groups
left join core.group_totals using (group_id)
left join (select group_id, round(var_pop(factor), 9) as seasonal_variance from mart.seasonality group by all) using (group_id)
