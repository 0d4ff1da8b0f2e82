-- Each month of the window, cut to the window.

select date_trunc('month', day)::date as month, min(starts) as starts, max(ends) as ends
from staging.days
group by all
