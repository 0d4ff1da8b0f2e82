-- A row of a plan as it was approved. Every version stays.
-- grain: year, plan_version, scope, region, division, site, asset_type
-- year BIGINT: The calendar year that the plan is for.
-- plan_version BIGINT: The version of that year's plan, from 1.
-- is_latest BOOLEAN: Whether this version is the one in force.
-- approved_at TIMESTAMP: When it was approved.
-- shared: as_of
-- scope VARCHAR: whole, region, division, site, asset_type or share, as in mart.proposed_plan.
-- shared: region, division, site, asset_type
-- basis VARCHAR: What the target rests on, as in mart.proposed_plan.
-- measures VARCHAR: The names of the measures, joined by commas.
-- failures_per_year DOUBLE: The target: the failures expected in 365 days.
-- availability DOUBLE: The target for availability.
-- restore_hours DOUBLE: The target for the mean time to restore.
-- annual_cost DOUBLE: The yearly cost of maintenance, recovery and measures.
-- total_cost DOUBLE: annual_cost plus the damage from delay.
-- shared: failure_limit, dispersion, rate_error, pooling_ratio
-- is_limit_assumed BOOLEAN: Whether it was approved without a limit, and has that of a Poisson count at a rate known from three years.

select *, version as plan_version, version = max(version) over (partition by year) as is_latest
from raw.plans
order by year, version, scope, region, division, site, asset_type
