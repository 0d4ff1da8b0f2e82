-- Rows of every scope, to be listed one scope at a time. Limits and probabilities cannot be summed.
select
    scope, coalesce(division, '—') as division, coalesce(site, '—') as site, asset_type, year, is_current_year,
    plan_source, failures, expected_so_far, limit_so_far, allowed_failures, projected_failures, breach_probability,
    verdict, planned_availability, availability
from mart.plan_progress
