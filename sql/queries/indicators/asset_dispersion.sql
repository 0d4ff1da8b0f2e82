-- For each group with failures on several assets' logs: the sandwich variance of its count over the Poisson variance.
with exposed as (
    select asset_id, asset_type, exposure from core.asset_totals where exposure > 0
),

fleets as (
    select asset_type, count(*) as n_exposed, sum(exposure order by asset_id) as total
    from exposed
    group by all
    having n_exposed > 1
),

shares as (
    select asset_id, asset_type, n_exposed, exposure / total as share from exposed join fleets using (asset_type)
),

squares as (
    select asset_type, n_exposed, sum(share * share order by asset_id) as squared_shares
    from shares
    group by asset_type, n_exposed
),

counts as (
    select group_id, asset_id, count(*) as n
    from (
        select unnest([type_group_id, subsystem_group_id, component_group_id]) as group_id, asset_id
        from core.failures
        where in_window
    )
    where group_id is not null
    group by all
),

sums as (
    select group_id, asset_type, sum(n)::double as total, sum(n * n)::double as squared, steady_sum(n * share * n_exposed) as crossed
    from counts
    join shares using (asset_id)
    group by all
)

select
    group_id,
    n_exposed,
    -- Σ (n - total · share)², over the part of it that is left once the rate has been estimated.
    ratio(squared - 2 * total * crossed / n_exposed + total * total * squared_shares, total * (1 - squared_shares)) as dispersion
from sums
join squares using (asset_type)
