-- A row of a plan as it was approved. Every version stays.
-- grain: year, plan_version, scope, region, division, site, asset_type
-- sums: failures_per_year, proposed_failures_per_year, annual_cost, total_cost within year, plan_version, scope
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
-- proposed_failures_per_year DOUBLE: What the proposal had. The basis, measures, costs and restore_hours are always its own.
-- proposed_failure_limit DOUBLE: The limit that the proposal had.
-- proposed_availability DOUBLE: The availability that the proposal had.
-- is_adjusted BOOLEAN: Whether the row's failures or availability differ from the proposal's.
-- adjusted_from VARCHAR: The name of the file given to `approve --from`; NULL where there was none.
-- shared: counting_rule

select
    * replace (
        if(adjusted_from is null, failures_per_year, proposed_failures_per_year) as proposed_failures_per_year,
        if(adjusted_from is null, failure_limit, proposed_failure_limit) as proposed_failure_limit,
        if(adjusted_from is null, availability, proposed_availability) as proposed_availability
    ),
    version as plan_version,
    version = max(version) over (partition by year) as is_latest,
    adjusted_from is not null
        and (failures_per_year is distinct from proposed_failures_per_year or availability is distinct from proposed_availability)
        as is_adjusted
from raw.plans
order by year, version, scope, region, division, site, asset_type
