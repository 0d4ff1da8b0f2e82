-- The current register row of an asset: the last one in the latest export that lists it.
-- grain: asset

with listed as (
    select
        coalesce(a.name, r.asset) as asset,
        coalesce(t.name, r.asset_type) as asset_type,
        coalesce(s.name, r.site) as site,
        coalesce(d.name, r.division) as division,
        coalesce(g.name, r.region) as region,
        r.* exclude (asset, asset_type, site, division, region, is_filtered),
        exports.file,
        exports.export_rank
    from raw.assets as r
    join staging.exports using (load_id)
    left join staging.merged_names as a on a.field = 'asset' and a.spelling = r.asset
    left join staging.merged_names as t on t.field = 'asset_type' and t.spelling = r.asset_type
    left join staging.merged_names as s on s.field = 'site' and s.spelling = r.site
    left join staging.merged_names as d on d.field = 'division' and d.spelling = r.division
    left join staging.merged_names as g on g.field = 'region' and g.spelling = r.region
    anti join staging.exports as later
        on later.kind = 'assets'
        and later.replaces_period
        and later.source is not distinct from exports.source
        and later.export_rank > exports.export_rank
)

select
    *,
    count(*) over in_export as rows_in_export,
    min(site) over in_export < max(site) over in_export and count(retired_at) over in_export = 0 as is_at_several_sites,
    -- Whether another file fills a cell that this one has never filled for the asset.
    (count(asset_type) over in_all > 0 and count(asset_type) over in_file = 0)
        or (count(quantity) over in_all > 0 and count(quantity) over in_file = 0)
        or (count(in_service_at) over in_all > 0 and count(in_service_at) over in_file = 0)
        or (count(retired_at) over in_all > 0 and count(retired_at) over in_file = 0) as has_blanked_cells
from listed
window in_export as (partition by asset, export_rank), in_all as (partition by asset), in_file as (partition by asset, file)
qualify row_number() over (partition by asset order by export_rank desc, load_id desc, sheet desc, source_row desc) = 1
