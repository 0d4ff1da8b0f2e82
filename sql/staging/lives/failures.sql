-- A current failure with its part, its outage and its asset's clock. Text columns are left out to keep the sorts small.
-- `row_id` is its row in staging.current_failures.
-- grain: row_id
-- batches: days

with timed as (
    select
        f.rowid::integer as row_id,
        assets.asset_id,
        parts.part_id,
        hash(coalesce(f.record_id, f.source_row::varchar)) as tie_break,
        f.failed_at,
        f.restored_at,
        f.stops_asset,
        f.trains_delayed,
        f.delay_hours,
        f.is_dangerous,
        f.repair_cost,
        exports.has_restoration,
        epoch_us(failed_at_utc) as starts,
        epoch_us(restored_at_utc) as restored,
        -- A stated duration is preferred to an end date without a time. The duration is unknown if that date precedes
        -- the start, or if all the log's outages start and end on the same date without times.
        case
            when downtime_hours is not null and coalesce(restored_at::time = '00:00', true)
                then round(downtime_hours * 3.6e9)::bigint
            when restored >= starts and (select has_durations from staging.failure_log_extent) then restored - starts
        end as duration
    from staging.current_failures as f
    join staging.exports using (load_id)
    join staging.assets using (asset)
    join staging.parts
        on parts.asset_type = assets.asset_type
        and parts.named_subsystem is not distinct from f.subsystem
        and parts.component is not distinct from f.component
    where failed_at_utc >= make_timestamp($first) and failed_at_utc <= make_timestamp($last)
),

classified as (
    select
        timed.* exclude (restored_at, restored, stops_asset),
        coalesce(starts >= window_start and starts < window_end, false) as in_window,
        case
            when not coalesce(stops_asset, true) then 'none'
            when starts + duration > window_end then 'open'
            when duration is not null then 'closed'
            -- An empty cell is an open outage only if the log has closed outages, or is too new to have any.
            when has_restoration and restored is null
                and (has_closed_outages or in_days(window_end - first_failure) <= max_open_days)
                and in_days(window_end - starts) <= max_open_days then 'open'
            else 'unknown'
        end::enum('none', 'open', 'closed', 'unknown') as outage,
        case outage when 'closed' then starts + duration when 'open' then greatest(window_end, starts) else starts end as ends,
        case
            when ends = starts then failed_at
            when ends = restored then restored_at
            else wall_clock_of(ends, timezone)
        end as ends_at
    from timed, staging.period, staging.failure_log_extent
),

with_clock as (
    select classified.*, ticks_at(segment, classified.starts) as ticks
    from classified
    asof left join (from staging.clock_segments where starts <= $last and ends > $first) as segment
        on segment.asset_id = classified.asset_id and classified.starts >= segment.starts
)

select
    ($earlier + row_number() over (order by starts, asset_id, part_id, ends, tie_break))::integer as failure_id,
    * exclude (tie_break)
from with_clock
