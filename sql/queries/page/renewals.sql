-- The effect of age replacement on each leaf group that wears out, at the interval nearest its B10 life.
select group_label, unit, "interval" as renewal_interval, mtbf, mtbf_ratio, failure_chance as early_share, failures
from mart.policy_curves as curves
join (select group_id, failures from mart.group_indicators) using (group_id)
where group_id not in (select parent_group_id from core.groups where parent_group_id is not null)
qualify row_number() over (partition by group_id order by abs(failure_chance - 0.1), failure_chance) = 1
order by failures desc, group_label
