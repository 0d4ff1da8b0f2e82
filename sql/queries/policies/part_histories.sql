-- The lives of each part in service in `groups`, which lie between $first and $last. Each part ends in an open life.
-- `age` is NULL where the start of the life is unknown; `age_in_service` then counts from the asset's entry into service.

with lives as (
    select
        group_id, asset_id, life_number, started_by, ended_by, failed, entry_age,
        (age + coalesce(age_upper, age)) / 2 as age, age - entry_age as exposure, null as age_in_service
    from core.lifetimes
    where group_id between $first and $last

    union all

    select
        group_id, asset_id, life_number, started_by, ended_by, failed, 0,
        if(why in ('unknown_start', 'pooled'), null, exposure), exposure, if(why = 'unknown_start', age, null)
    from core.unfitted_lives
    where group_id between $first and $last and why <> 'other_unit' and (why = 'unknown_start' or ended_by = 'as_of')
),

parts as (
    select group_id, asset_id, assets.quantity, age_at_start
    from groups
    join core.assets using (asset_type)
    join core.asset_totals using (asset_id)
    where is_active and assets.quantity > 0
),

-- A part that has not run since its last failure or renewal has no open life in the core tables.
unused as (
    select
        group_id, asset_id, coalesce(last_number, 0) + 1 as life_number, 'as_of' as ended_by, false as failed,
        if(last_end = 'failure', 'restoration', coalesce(last_end, 'service')) as started_by,
        0 as entry_age, if(quantity = 1 and (last_end is not null or age_at_start = 0), 0, null) as age, 0 as exposure
    from parts
    left join (
        select group_id, asset_id, max(life_number) as last_number, arg_max(ended_by, life_number) as last_end
        from lives
        group by all
    ) using (group_id, asset_id)
    where last_end is distinct from 'as_of'
)

select
    group_id, asset_id, life_number, failed, entry_age, age, exposure, age_in_service,
    started_by = 'restoration' as is_repaired,
    started_by = 'overhaul' as is_overhauled,
    started_by in ('replacement', 'overhaul') as is_exchanged,
    quantity > 1 as is_pooled,
    ended_by = 'as_of' as is_open
from (from lives union all by name from unused)
join parts using (group_id, asset_id)
