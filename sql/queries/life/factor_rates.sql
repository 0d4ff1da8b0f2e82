-- Pearson's χ² for equal failure rates among the values of a factor, for each group with enough failed lives.
with by_part as (
    select type_group_id, subsystem_group_id, component_group_id, factor, value, count(*) as failures
    from core.failures
    join factor_values using (asset_id)
    where in_window and failure_id = incident_id  -- the records of one incident are not independent
    group by all
),

counted as (
    select group_id, factor, value, sum(failures) as failures
    from (select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, * from by_part)
    group by all
),

exposed as (
    select asset_type, factor, value, sum(exposure order by asset_id) as exposure from factor_values group by all
),

cells as (
    select
        group_id,
        factor,
        value,
        coalesce(failures, 0) as observed,
        sum(failures) over pair * exposure / sum(exposure) over pair as expected
    from core.groups
    join exposed using (asset_type)
    left join counted using (group_id, factor, value)
    where group_id in (select group_id from mart.fits where n_failures >= $least_failures)
    window pair as (partition by group_id, factor)
)

select group_id, factor, round(sum((observed - expected) ** 2 / expected), 6) as statistic, count(*) - 1 as freedom
from cells
group by all
having sum(observed) >= $least_failures
