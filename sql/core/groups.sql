-- A group: an asset type, or a subsystem or component of one.
-- grain: group_id
-- sums: n_assets, n_devices, n_active_devices where level = 'asset'
-- shared: group_id, level, asset_type, subsystem, component, unit, group_label
-- parent_group_id BIGINT: The parent group; NULL for an asset type.
-- type_group_id BIGINT: The group of the whole asset type.
-- clock VARCHAR: The time scale of ages: usage, calendar, or stated where the group has only files of lifetimes.
-- shared: n_assets
-- n_devices BIGINT: The devices that those assets stand for.
-- n_active_devices BIGINT: Of those, the ones in service at the end of the window.
-- n_lives BIGINT: The group's rows in core.lifetimes.
-- before_log VARCHAR: The assumption about lives that began before the window: original or unknown; NULL if there were none.
-- chance_of_earlier_failure DOUBLE: The mean probability, at the group's failure rate, that such a part had failed before the window.
-- date_precision VARCHAR: How most failures of its type are dated: time, day or month; NULL if none is logged.

with fleets as (
    select type_group_id, count_if(quantity > 0) as n_assets, sum(quantity) as n_devices, sum(quantity) filter (is_active) as n_active
    from staging.service_periods
    group by all
),

lives as (
    select group_id, count(*) as n_lives from core.lifetimes group by all
)

select
    groups.*,
    coalesce(n_assets, 0) as n_assets,
    coalesce(n_devices, 0) as n_devices,
    coalesce(n_active, 0) as n_active_devices,
    coalesce(n_lives, 0) as n_lives,
    before_log,
    chance_of_earlier_failure,
    date_precision
from staging.groups
left join fleets using (type_group_id)
left join (select type_group_id, date_precision from staging.type_precisions) using (type_group_id)
left join lives using (group_id)
left join staging.group_sums using (group_id)
order by asset_type, subsystem nulls first, component nulls first
