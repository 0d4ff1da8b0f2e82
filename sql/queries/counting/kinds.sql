-- The combinations of the columns that a plan's rule may look at.
select division, site, category, responsible, count_if(in_window)::bigint as failures
from warehouse.core.failures
group by all
order by all
