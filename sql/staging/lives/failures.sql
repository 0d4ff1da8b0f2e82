-- The numbers of each current failure: its groups, its outage and its asset's clock. Its text stays out of the sorts.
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
        -- A bare date says less than a stated duration. One before the start gives no length, nor does a log whose
        -- outages all start and end on one bare date.
        case
            when downtime_hours is not null and coalesce(restored_at::time = '00:00', true)
                then round(downtime_hours * 3.6e9)::bigint
            when restored >= starts and (select tells_lengths from staging.failure_log) then restored - starts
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

judged as (
    select
        timed.* exclude (restored_at, restored, stops_asset),
        coalesce(starts >= opens and starts < closes, false) as in_window,
        case
            when not coalesce(stops_asset, true) then 'none'
            when starts + duration > closes then 'open'
            when duration is not null then 'closed'
            -- An empty cell is an open outage only in a log that closes its outages, or is too young to have done so.
            when has_restoration and restored is null
                and (has_closed_outages or in_days(closes - first_failure) <= max_open_days)
                and in_days(closes - starts) <= max_open_days then 'open'
            else 'unknown'
        end::enum('none', 'open', 'closed', 'unknown') as outage,
        case outage when 'closed' then starts + duration when 'open' then greatest(closes, starts) else starts end as ends,
        case
            when ends = starts then failed_at
            when ends = restored then restored_at
            else wall_clock_of(ends, timezone)
        end as ends_at
    from timed, staging.period, staging.failure_log
),

clocked as (
    select judged.*, reading_at(piece, judged.starts) as reading
    from judged
    asof left join (from staging.clocks where starts <= $last and ends > $first) as piece
        on piece.asset_id = judged.asset_id and judged.starts >= piece.starts
)

select
    ($earlier + row_number() over (order by starts, asset_id, part_id, ends, tie_break))::integer as failure_id,
    * exclude (tie_break)
from clocked
