-- The failures and planned work of each group and each site, and their counts in steps of $step months from the
-- month numbered $first. A group has the work on its parts, and on the subsystem and asset that hold it.

with lineage as (
    select distinct group_id, unnest([group_id, coalesce(parent_group_id, group_id), type_group_id]) as holder_id
    from core.groups
),

failed as (
    select
        coalesce(component_group_id, subsystem_group_id, type_group_id) as group_id,
        site,
        (12 * year(failed_at) + month(failed_at) - 1 - $first) // $step as step,
        count(*) as failures
    from core.failures
    where in_window
    group by grouping sets ((group_id, step), (site, step))
),

worked as (
    select
        group_id,
        site,
        if(done_at >= starts_at and done_at < ends_at, (12 * year(done_at) + month(done_at) - 1 - $first) // $step, null) as step,
        count(*) as jobs,
        count_if(renews) as renewals
    from core.maintenance
    left join (select asset, site from core.assets) using (asset)
    cross join core.period
    group by grouping sets ((group_id, step), (site, step))
),

steps as (
    select
        group_id,
        site,
        step,
        coalesce(sum(failures), 0)::bigint as failures,
        coalesce(sum(jobs), 0)::bigint as jobs,
        coalesce(sum(renewals), 0)::bigint as renewals
    from (
        select holder_id as group_id, step, failures from failed join lineage using (group_id)
        union all by name
        select site, step, failures from failed where site is not null
        union all by name
        select other_id as group_id, step, jobs, renewals
        from worked
        join (select group_id, holder_id as other_id from lineage union select holder_id, group_id from lineage) using (group_id)
        union all by name
        select site, step, jobs, renewals from worked where site is not null
    )
    group by all
)

select
    group_id,
    site,
    sum(failures)::bigint as failures,
    sum(jobs)::bigint as jobs,
    flatten(list([step, failures] order by step) filter (failures > 0)) as failure_steps,
    flatten(list([step, renewals] order by step) filter (renewals > 0 and step is not null)) as renewal_steps
from steps
group by all
