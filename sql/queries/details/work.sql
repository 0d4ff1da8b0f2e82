-- The $most records of planned work that matter most: those of the assets in `favoured`, then the latest.
select
    replace(strftime(done_at, '%Y-%m-%d %H:%M'), ' 00:00', '') as done_at,
    asset,
    maintenance.asset_type,
    subsystem,
    component,
    site,
    action as work,
    renews,
    maintenance.source_file as file,
    maintenance.source_sheet as sheet,
    maintenance.source_row as row_number
from core.maintenance
left join core.assets using (asset)
left join favoured using (asset_id)
order by place nulls last, maintenance.done_at desc, file, sheet, row_number
limit $most
