-- Each asset type's use in each span of days. `spans` is as in failures_by_span.

select type_group_id as group_id, span, steady_sum(exposure) as amount
from staging.type_days
join spans on spans.day = type_days.day - $opens::date
group by all
