-- Each group's failures in each span of days. `spans` gives the span of each day (day, span); day 0 opens the window.

select group_id, span, count(*) as amount
from core.group_failures
join spans on spans.day = failed_at::date - $opens::date
group by all
