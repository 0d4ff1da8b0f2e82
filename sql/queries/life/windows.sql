-- Each asset's observation window. Ages count from entry into service if that is known for its whole type.
-- `opens` and `closes` are in days from the start of the log.
with observed as (
    select
        totals.*,
        group_id as type_group_id,
        not is_active as is_retired,
        epoch(assets.observed_from - starts_at) / 86400 as opens,
        epoch(observed_to - starts_at) / 86400 as closes,
        bool_and(age_at_start is not null) over (partition by group_id) as has_known_ages
    from core.asset_totals as totals
    join core.groups on groups.asset_type = totals.asset_type and level = 'asset'
    join (select asset_id, is_active, observed_from, observed_to from core.assets) as assets using (asset_id)
    cross join core.period
    where clock_end > 0 and quantity > 0
)

select
    type_group_id,
    asset_id,
    failures,
    quantity::double as quantity,
    if(has_known_ages, 'service', 'observed') as time_axis,
    if(has_known_ages, age_at_start, 0)::double as start_age,
    start_age + clock_end as end_age,
    is_retired,
    opens,
    closes
from observed
order by type_group_id, asset_id
