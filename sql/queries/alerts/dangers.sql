-- The dangerous failures from $since on, newest first. Duplicate records of a failure give one row.

select
    record_id,
    asset,
    coalesce(component_group_id, subsystem_group_id, type_group_id) as group_id,
    failed_at,
    coalesce(component, subsystem) as part,
    symptom,
    site,
    division,
    count(*) over one_identity as observed
from core.failures
where is_dangerous and in_window and failed_at >= $since
window one_identity as (partition by record_id, if(record_id is null, (asset, group_id, failed_at), null))
qualify failure_id = min(failure_id) over one_identity
order by failure_id desc
