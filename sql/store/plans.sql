-- Approved plans.

-- name: read_plans
select * from plans order by year, version;

-- name: read_plan_versions
select year, max(version) as version, max(approved_at) as approved_at from plans group by year order by year;

-- name: read_latest_plan
select * from plans where year = $year qualify version = max(version) over ();

-- name: add_plan
insert into plans by name
select
    $year as year,
    (select coalesce(max(version), 0) + 1 from plans where year = $year) as version,
    $approved_at as approved_at,
    $as_of as as_of,
    scope, region, division, site, asset_type, basis, measures,
    failures_per_year, availability, restore_hours, annual_cost, total_cost,
    failure_limit, dispersion, rate_error, pooling_ratio,
    proposed_failures_per_year, proposed_failure_limit, proposed_availability, adjusted_from, counting_rule
from (from proposal union all by name (from plans limit 0))  -- an earlier release's proposal lacks some columns
returning version;
