-- The ages between which each asset was watched. Ages count from entry into service if that is known for its whole type.
with watched as (
    select
        totals.*,
        group_id as type_group_id,
        not is_active as is_retired,
        if(assets.clock = 'calendar', coalesce(downtime_hours, 0), 0) as hours_down,
        bool_and(age_at_start is not null) over (partition by group_id) as is_aged
    from core.asset_totals as totals
    join core.groups on groups.asset_type = totals.asset_type and level = 'asset'
    join (select asset_id, is_active, clock from core.assets) as assets using (asset_id)
    where clock_end > 0 and quantity > 0
)

select
    type_group_id,
    asset_id,
    failures,
    quantity::double as quantity,
    if(is_aged, 'service', 'observed') as time_axis,
    if(is_aged, age_at_start, 0)::double as opens,
    opens + clock_end as closes,
    is_retired,
    hours_down
from watched
order by type_group_id, asset_id
