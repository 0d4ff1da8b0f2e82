select
    coalesce(division, '—') as division, coalesce(site, '—') as site, asset_type, year, month,
    planned_failures, expected_so_far, failures
from mart.plan_monthly
