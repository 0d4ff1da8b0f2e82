-- What renewing would do for each group that wears out, at the interval in which about a tenth fail.
select group_label, unit, failures, "interval" as renewal_interval, failure_chance as early_share, curves.mtbf, mtbf_ratio
from mart.policy_curves as curves
join (select group_id, failures from mart.group_indicators) using (group_id)
qualify row_number() over (partition by group_id order by abs(failure_chance - 0.1), failure_chance) = 1
order by failures desc, group_label
