-- Each asset type's use in each span of days. `spans` is as in failures_by_span.

select type_group_id as group_id, span, steady_sum(exposure) as amount
from core.daily_exposure
join spans on spans.day = daily_exposure.day - $opens::date
group by all
