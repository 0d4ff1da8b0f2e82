-- Every name that a row mentions. `occasion` is the same in every export that repeats the row.
-- view

select field, spelling, 1 as authority, null::timestamp as occasion
from raw.declared_parts unpivot (spelling for field in (asset_type, subsystem, component))
union all
select field, spelling, 2, null
from (select asset, asset_type, site, division from raw.assets)
unpivot (spelling for field in (asset, asset_type, site, division))
union all
select field, spelling, 3, failed_at
from staging.failure_names
unpivot (spelling for field in (columns(* exclude (failed_at))))
union all
select field, spelling, 4, done_at
from (select done_at, asset, subsystem, component from raw.maintenance where not is_filtered)
unpivot (spelling for field in (asset, subsystem, component))
union all
select field, spelling, 4, null
from (select asset_type, subsystem, component from raw.lifetimes)
unpivot (spelling for field in (asset_type, subsystem, component))
union all
select 'asset', asset, 4, "date" from raw.usage
union all
select 'site', site, 4, entered_at from raw.trains
