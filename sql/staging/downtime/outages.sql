-- The outage of a current failure. `row_id` is its row in staging.current_failures, and `conflict` says how its dates,
-- its stated duration and the asset's later records contradict each other.
-- grain: row_id

with timed as not materialized (
    select
        f.rowid::integer as row_id,
        asset_id,
        f.subsystem,
        f.component,
        is_pooled,
        coalesce(f.stops_asset, true) as stops_asset,
        epoch_us(failed_at_utc) as starts,
        epoch_us(restored_at_utc) as restored,
        has_restoration and restored is null and not is_end_mistyped and has_unusable_end is not true as is_unclosed,
        -- Maintenance systems show a duration of zero until a record is closed.
        coalesce(
            is_unclosed and downtime_hours = 0 and has_ends_as_a_rule and 'restored_at' in picked and downtime_from <> 'stated',
            false
        ) as has_false_zero,
        if(has_false_zero, null, round(downtime_hours * 3.6e9)::bigint) as stated,
        -- The dates give no duration if the end is a date without a time that precedes the start, or if all the log's
        -- outages start and end on the same date without times.
        if(restored >= starts and has_durations, restored - starts, null) as elapsed,
        restored_at::time = '00:00' as is_end_a_date,
        case
            when downtime_from = 'stated' or (downtime_from = 'auto' and is_end_a_date) then coalesce(stated, elapsed)
            else coalesce(elapsed, stated)
        end as duration,
        -- Dates without times allow a day either way, and whole hours may be rounded.
        abs(in_hours(stated - (restored - starts))) >= greatest(
            0.05 * downtime_hours, case when is_end_a_date then 25 when downtime_hours % 1 = 0 then 1 else 0.1 end
        ) as is_stale
    from staging.current_failures as f
    join staging.exports using (load_id)
    join staging.assets using (asset)
    cross join (select has_ends_as_a_rule, has_durations, downtime_from from staging.failure_log_extent, raw.settings)
),

recent as materialized (
    select timed.*, window_end, unclosed, has_closed_outages or in_days(window_end - first_failure) <= max_open_days as may_be_open
    from timed, staging.period, staging.failure_log_extent
    where stops_asset and in_days(window_end - starts) <= max_open_days
),

-- An empty cell is an open outage only if the log has closed outages, or is too new to have any.
unclosed as (
    from recent where is_unclosed and duration is null and may_be_open and unclosed <> 'unknown'
),

-- One closed record may be work on another part of an asset that is down, or a second report of the same failure.
restored_since as (
    select unclosed.row_id
    from unclosed
    join recent as later
        on later.asset_id = unclosed.asset_id and later.starts > unclosed.starts and later.starts + later.duration <= later.window_end
    group by unclosed.row_id
    having count(distinct (later.starts - unclosed.starts) // 86400000000) > 1 or bool_or(
        in_days(later.starts - unclosed.starts) >= 1
        and coalesce(later.subsystem = unclosed.subsystem, true)
        and coalesce(later.component = unclosed.component, true)
    )
),

use_since as (
    select row_id, max(days_of_use) as days_of_use
    from (
        select row_id, coalesce(ratio(sum(amount), any_value(usage_rate) * 8.64e10), 0) as days_of_use
        from staging.usage_intervals as used
        join unclosed using (asset_id)
        join staging.usage_rates using (asset_id, unit)
        where used.starts >= unclosed.starts and in_days(used.ends - unclosed.starts) > 1 and used.starts < window_end
        group by row_id, unit
        -- No use shows that the asset is still down only if the usage reaches the last days of the window.
        having days_of_use > 0.5 or in_days(any_value(window_end) - max(used.ends)) < 2
    )
    group by row_id
),

-- Another device of a pooled asset may have run.
judged as (
    select
        row_id,
        unclosed = 'auto' and not is_pooled and coalesce(days_of_use > 0.5, row_id in (from restored_since)) as has_run_since
    from unclosed
    left join use_since using (row_id)
)

select
    row_id,
    asset_id,
    starts,
    duration,
    case
        when not stops_asset then 'none'
        when starts + duration > window_end then 'open'
        when duration is not null then 'closed'
        when not has_run_since then 'open'
        else 'unknown'
    end::enum('none', 'open', 'closed', 'unknown') as outage,
    case outage when 'closed' then starts + duration when 'open' then greatest(window_end, starts) else starts end as ends,
    case
        when not stops_asset then null
        when has_run_since then 'has_run_since'
        when has_false_zero then 'false_zero'
        when is_stale then if(duration = stated, 'stale_dates', 'stale_duration')
    end::enum('has_run_since', 'false_zero', 'stale_dates', 'stale_duration') as conflict
from timed
left join judged using (row_id)
cross join (select window_end from staging.period)
