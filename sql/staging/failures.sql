-- The current failures in order of time, each with its groups, its outage and its asset's clock.

with timed as (
    select
        f.* exclude (asset_type, subsystem, site, division),
        assets.asset_id,
        assets.asset_type,
        f.asset_type as logged_type,
        parts.subsystem,
        coalesce(f.site, assets.site) as site,
        coalesce(f.division, assets.division) as division,
        type_group_id,
        subsystem_group_id,
        component_group_id,
        exports.file,
        exports.has_restoration,
        epoch_us(failed_at_utc) as starts,
        -- Two bare dates say less than a stated duration.
        if(
            restored_at is null or (downtime_hours is not null and restored_at::time = '00:00' and failed_at::time = '00:00'),
            round(downtime_hours * 3.6e9)::bigint,
            epoch_us(restored_at_utc) - starts
        ) as duration
    from staging.current_failures as f
    join staging.exports using (load_id)
    join staging.assets using (asset)
    join staging.parts
        on parts.asset_type = assets.asset_type
        and parts.named_subsystem is not distinct from f.subsystem
        and parts.component is not distinct from f.component
),

-- An empty cell is an open outage only in a log that closes its outages.
habit as (
    select
        count(restored_at) + count(downtime_hours) > 0
        or in_days(any_value(closes) - epoch_us(min(failed_at_utc))) <= any_value(max_open_days) as are_outages_closed
    from staging.current_failures, staging.period
),

judged as (
    select
        timed.*,
        coalesce(starts >= opens and starts < closes, false) as in_window,
        case
            when not coalesce(stops_asset, true) then 'none'
            when starts + duration > closes then 'open'
            when duration is not null then 'closed'
            when has_restoration and are_outages_closed and in_days(closes - starts) <= max_open_days then 'open'
            else 'unknown'
        end as outage,
        case outage when 'closed' then starts + duration when 'open' then greatest(closes, starts) else starts end as ends,
        case
            when ends = starts then failed_at
            when ends = epoch_us(restored_at_utc) then restored_at
            else wall_clock_of(ends, timezone)
        end as ends_at
    from timed, staging.period, habit
)

select
    row_number() over (order by judged.starts, judged.asset_id, subsystem, component, record_id, judged.ends, load_id, sheet, source_row) as failure_id,
    judged.*,
    reading_at(piece, judged.starts) as reading
from judged
asof left join staging.clocks as piece on piece.asset_id = judged.asset_id and judged.starts >= piece.starts
