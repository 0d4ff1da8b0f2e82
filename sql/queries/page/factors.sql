-- The hazard ratios of the significant factors, the largest effect first.
with effects as (
    select *, min(value) filter (is_baseline) over (partition by group_id, factor) as baseline
    from mart.factor_effects
    semi join (from mart.factor_tests where verdict = 'differs') using (group_id, factor)
)

select group_label, factor, value, baseline, n_failures, hazard_ratio, hazard_ratio_lower, hazard_ratio_upper
from effects
where not is_baseline and hazard_ratio > 0
order by greatest(hazard_ratio_lower, 1 / hazard_ratio_upper) desc nulls last, group_label, factor, value
