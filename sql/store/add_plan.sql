insert into plans by name
select
    $year as year,
    (select coalesce(max(version), 0) + 1 from plans where year = $year) as version,
    $approved_at as approved_at,
    $as_of as as_of,
    scope, division, site, asset_type, basis, measures,
    failures_per_year, availability, restore_hours, annual_cost, total_cost
from proposal
returning version
