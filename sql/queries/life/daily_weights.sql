-- The daily share of exposure that is logged and at risk, for the types that lose over 5% to outages or any to silence.

with types as (
    select type_group_id, sum(exposure_at_risk) < 0.95 * sum(logged_exposure) as is_often_down
    from core.daily_exposure
    group by all
    having is_often_down or bool_or(logged_exposure < exposure)
)

select
    type_group_id,
    list(coalesce(ratio(if(is_often_down, exposure_at_risk, logged_exposure), exposure), 1) order by day) as shares
from core.daily_exposure
join types using (type_group_id)
group by all
