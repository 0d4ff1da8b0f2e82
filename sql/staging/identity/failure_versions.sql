-- A version of a failure, with spellings merged. One without an asset gets it from its site and type.
-- An end that is far beyond the log and a year or more after its start is left out.
-- grain: load_id, sheet, source_row
-- view

with renamed as (
    select
        f.* replace (
            if(f.load_id in (from staging.row_numbered_loads), null, f.record_id) as record_id,
            coalesce(a.name, f.asset) as asset,
            coalesce(t.name, f.asset_type) as asset_type,
            coalesce(u.name, f.subsystem) as subsystem,
            coalesce(c.name, f.component) as component,
            coalesce(s.name, f.site) as site,
            coalesce(d.name, f.division) as division,
            coalesce(n.name, f.region) as region,
            coalesce(w.name, f.cause) as cause,
            coalesce(y.name, f.symptom) as symptom,
            coalesce(g.name, f.category) as category,
            coalesce(r.name, f.responsible) as responsible
        ),
        coalesce(f.restored_at::date > greatest(last_day, f.failed_at::date + 359), false) as has_end_outlier,
        -- A date such as 9999-12-31 means that the record is still open.
        has_end_outlier and year(f.restored_at) < year(f.failed_at) + 20 as is_end_mistyped,
        exports.export_rank
    from raw.failures as f
    join staging.exports using (load_id)
    left join staging.merged_names as a on a.field = 'asset' and a.spelling = f.asset
    left join staging.merged_names as t on t.field = 'asset_type' and t.spelling = f.asset_type
    left join staging.merged_names as u on u.field = 'subsystem' and u.spelling = f.subsystem
    left join staging.merged_names as c on c.field = 'component' and c.spelling = f.component
    left join staging.merged_names as s on s.field = 'site' and s.spelling = f.site
    left join staging.merged_names as d on d.field = 'division' and d.spelling = f.division
    left join staging.merged_names as n on n.field = 'region' and n.spelling = f.region
    left join staging.merged_names as w on w.field = 'cause' and w.spelling = f.cause
    left join staging.merged_names as y on y.field = 'symptom' and y.spelling = f.symptom
    left join staging.merged_names as g on g.field = 'category' and g.spelling = f.category
    left join staging.merged_names as r on r.field = 'responsible' and r.spelling = f.responsible
    where f.failed_at::date between first_day and last_day
),

sole_assets as (
    select site, asset_type, min(asset) as asset
    from staging.register
    group by all
    having count(*) = 1
)

select
    renamed.* replace (
        coalesce(renamed.asset, sole_assets.asset, concat_ws(' / ', renamed.site, renamed.asset_type)) as asset,
        if(has_end_outlier, null, restored_at) as restored_at,
        if(has_end_outlier, null, restored_at_utc) as restored_at_utc
    ),
    renamed.asset is null as is_named_by_site
from renamed
left join sole_assets
    on sole_assets.site = renamed.site and sole_assets.asset_type is not distinct from renamed.asset_type
