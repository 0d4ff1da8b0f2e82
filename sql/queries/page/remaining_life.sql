-- The parts that are due soonest, then those least likely to last.
select asset, group_label, unit, age, reliability_90_days, median_remaining, due_on, evidence
from mart.remaining_life
where reliability_90_days is not null or due_on is not null
order by due_on nulls last, reliability_90_days nulls last, group_label, asset
limit 100
