-- Each asset type's exposure in each span of days. `spans` is as in failures_by_span.

select
    type_group_id as group_id,
    span,
    steady_sum(exposure) as exposure,
    steady_sum(logged_exposure) as logged,
    steady_sum(exposure_at_risk) as at_risk
from core.daily_exposure
join spans on spans.day = daily_exposure.day - $opens::date
group by all
