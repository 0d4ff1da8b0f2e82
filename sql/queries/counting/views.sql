-- Makes this session's core.failures and core.monthly_totals hold only the failures of the rows of `counted_kinds`.
-- All the failures remain under warehouse.core. Exposure is unchanged: an asset is not at risk while it is down, whoever
-- is at fault.

create or replace table counted.main.kinds as from counted_kinds;

create or replace view counted.core.failures as
select f.*
from warehouse.core.failures as f
semi join counted.main.kinds as k
    on (f.division, f.site, f.category, f.responsible) is not distinct from (k.division, k.site, k.category, k.responsible);

create or replace table counted.core.monthly_totals as
with counts as (
    select assets.division, assets.site, assets.asset_type, date_trunc('month', failed_at)::date as month, count(*) as failures
    from counted.core.failures
    join warehouse.core.assets using (asset_id)
    where in_window
    group by all
)
select t.division, t.site, t.asset_type, t.unit, t.month, n_assets, service_hours, exposure, downtime_hours, planned_hours,
    coalesce(c.failures, 0) as failures
from warehouse.core.monthly_totals as t
left join counts as c
    on c.month = t.month and c.asset_type = t.asset_type and c.site is not distinct from t.site and c.division is not distinct from t.division;

set search_path = 'warehouse.main,macros.main,counted.core,warehouse.core';

select count(*) from core.failures where in_window
