-- The lives of the groups to audit, in an order that makes the result the same in every run.
select group_id, age, failed, entry_age, age_upper, "count"
from core.lifetimes
where group_id in (select unnest($groups))
order by all
