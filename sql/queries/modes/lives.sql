-- The lives of a range of groups, with the number in `causes` of the cause that ended each: 0 if none is given.
with logged as (
    select failure_id, cause_number
    from core.failures
    join causes using (cause)
    where type_group_id between $first and $last
        or subsystem_group_id between $first and $last
        or component_group_id between $first and $last
)

select
    group_id, age, failed, entry_age, age_upper, "count",
    coalesce(logged.cause_number, causes.cause_number, 0) as cause_number
from core.lifetimes
left join logged using (failure_id)
left join causes using (cause)
where group_id between $first and $last
