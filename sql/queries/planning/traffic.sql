-- Each site's trains, from the passages that `passages` lists.

select
    site,
    count(*) as trains,
    count(headway_hours) as headways,
    count(*) - count(headway_hours) - 1 as holes,
    coalesce(steady_sum(headway_hours), 0) as logged_hours,
    steady_sum(pass_hours * 60) as pass_sum,
    steady_sum(pass_hours * pass_hours * 3600) as pass_squares
from passages
group by all
order by site
