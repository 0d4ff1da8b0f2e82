-- The asset types still in service whose log ends with over 30 days, and over a mean gap, without a failure.

select type_group_id, max(failed_at)::date as last_failure_on
from core.failures, core.period
where in_window and type_group_id in (select group_id from core.groups where n_active_devices > 0)
group by type_group_id, observed_from, as_of
having as_of - last_failure_on > greatest(30, (as_of - observed_from) / count(*))
