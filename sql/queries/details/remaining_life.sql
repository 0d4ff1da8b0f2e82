-- The $most parts of the assets in `favoured`. Each asset's are due soonest first, then least likely to last.
select asset, asset_type, subsystem, component, unit, age, reliability_90_days, median_remaining, due_on, evidence
from mart.remaining_life
join favoured using (asset)
where reliability_90_days is not null or due_on is not null
order by
    row_number() over (partition by asset order by due_on nulls last, reliability_90_days nulls last, group_label) // 6,
    place, due_on nulls last, reliability_90_days nulls last, group_label
limit $most
