-- A spelling that is replaced by another of the same name: the project file's, else the register's, else the commonest.
-- grain: field, spelling

with failure_names as not materialized (
    select load_id, failed_at, asset, asset_type, subsystem, component, site, division, region, cause, symptom, category, responsible
    from raw.failures
    where not is_filtered
),

-- `recorded_at` is the same in every export that repeats a row, so repeats count once.
other_names as not materialized (
    select field, spelling, 1 as priority, null::timestamp as recorded_at, null::bigint as load_id
    from raw.declared_parts unpivot (spelling for field in (asset_type, subsystem, component))
    union all
    select field, spelling, 2, null, load_id from raw.assets unpivot (spelling for field in (asset, asset_type, site, division, region))
    union all
    select field, spelling, 4, done_at, load_id from raw.maintenance unpivot (spelling for field in (asset, subsystem, component))
    where not is_filtered
    union all
    select field, spelling, 4, null, load_id from raw.lifetimes unpivot (spelling for field in (asset_type, subsystem, component, cause))
    union all
    select 'asset', asset, 4, "date", load_id from raw.usage
    union all
    select 'site', site, 4, entered_at, load_id from raw.trains
),

-- Grouping by each column first is several times faster than unpivoting all the failures.
spellings as (
    select field, spelling
    from (
        select * exclude (load_id, failed_at) from failure_names
        group by grouping sets (asset, asset_type, subsystem, component, site, division, region, cause, symptom, category, responsible)
    ) unpivot (spelling for field in (columns(*)))
    union
    select field, spelling from other_names
),

-- Ids that were joined from different parts are never spellings of each other.
variants as (
    select field, spelling, coalesce(joined_ids.key, name_key(spelling)) as key
    from spellings
    left join raw.joined_ids using (field, spelling)
    where spelling is not null
    qualify count(*) over (partition by field, coalesce(joined_ids.key, name_key(spelling))) > 1
),

counted as (
    select
        field, spelling, key, min(priority) as priority, count(distinct recorded_at) as uses,
        bool_or(load_id in (select load_id from raw.loads where not merge_spellings)) as is_exact
    from (
        from other_names
        union all
        select field, spelling, 3, failed_at, load_id
        from failure_names unpivot (spelling for field in (columns(* exclude (load_id, failed_at))))
    )
    join variants using (field, spelling)
    group by all
)

select field, spelling, first(spelling) over (partition by field, key order by priority, uses desc, spelling) as name
from counted
qualify spelling <> name and is_exact is not true
