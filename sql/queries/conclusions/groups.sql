-- What a conclusion needs to know of each group, beside its lives.
select group_id, group_label, unit, n_assets, exposure, repeat_share
from core.groups
left join core.group_totals using (group_id)
