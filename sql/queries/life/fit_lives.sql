-- The lives of a range of groups.
select group_id, age, failed, entry_age, age_upper, "count", start_clock
from core.lifetimes
where group_id between $first and $last
