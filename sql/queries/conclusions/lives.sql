-- The fitted lives of a range of groups, and the unfitted ones that bear on a conclusion.
with lives as (
    select
        group_id, asset_id, life_number, started_by, start_clock, entry_age, age, age_upper, failed, "count",
        'fitted' as kind
    from core.lifetimes
    where group_id between $first and $last

    union all

    select
        group_id, asset_id, life_number, started_by, start_clock, 0, exposure, null, failed, "count",
        case
            when why = 'unknown_start' then 'first'
            when why = 'zero_length' and age = 0 and started_by <> 'restoration' then 'age_zero'
            else 'rate_only'
        end
    from core.unfitted_lives
    where group_id between $first and $last and why in ('unknown_start', 'zero_length', 'pooled')
)

select
    lives.* exclude (started_by, kind),
    kind::enum('fitted', 'first', 'age_zero', 'rate_only') as kind,
    case started_by when 'restoration' then 'repair' when 'overhaul' then 'overhaul' when 'service' then 'new' when 'stated' then 'new' else 'replacement' end
        ::enum('new', 'replacement', 'overhaul', 'repair') as start,
    age_at_start
from lives
left join core.asset_totals using (asset_id)
