-- The assets of one type at one site, or with no site in one division: their failures in the window, and the failures
-- a year that the rate of the last $years years gives on today's exposure. `site_service` has the rows of
-- planning_site_service.

with period as (
    select
        timezone,
        instant_of(starts_at, timezone) as opens,
        instant_of(ends_at, timezone) as closes,
        greatest(instant_of(ends_at - to_years($years::integer), timezone), opens) as history_opens,
        instant_of(ends_at - to_days(365), timezone) as last_year_opens
    from core.period
    -- A register alone does not show that nothing failed.
    where hours > 0 and exists (from raw.loads where kind = 'failures' and status = 'loaded')
),

-- A whole year shows today's use, so that the season does not.
used as (
    select
        asset_id,
        steady_sum(use_per_day * in_days(greatest(ends - greatest(starts, history_opens), 0))) as past_use,
        steady_sum(use_per_day * in_days(greatest(ends - greatest(starts, last_year_opens), 0))) as last_year_use,
        in_days(sum(greatest(ends - greatest(starts, last_year_opens), 0))) as last_year_days
    from staging.stretches, period
    group by all
),

serving as (
    select
        assets.* replace (is_active and coalesce(site_till, closes) = closes as is_active),
        greatest(instant_of(observed_from, timezone), site_since) as since,
        least(instant_of(observed_to, timezone), site_till) as till,
        if(is_registered, 1, greatest(till - greatest(since, history_opens), 0) / (closes - history_opens)) as past_share
    from core.assets
    left join site_service using (site)
    cross join period
    where observed_from is not null
),

homed as (
    select
        if(site is null, division, null) as loose_division,
        site,
        asset_type,
        min(division) as division,
        sum(quantity) filter (is_active) as devices,
        bool_or(clock = 'usage') as is_metered,
        min(since) as since,
        max(till) as till,
        steady_sum(quantity * past_use * past_share) as past_exposure,
        steady_sum(if(is_active, quantity * 365 * ratio(last_year_use, last_year_days), 0)) as yearly_exposure
    from serving
    left join used using (asset_id)
    group by all
),

fleets as (
    select asset_type, ratio(steady_sum(yearly_exposure), steady_sum(past_exposure)) as fleet_scale from homed group by all
),

filled as (
    select source_file, count(trains_delayed) as trains, count(delay_hours) as hours, count(is_dangerous) as danger
    from core.failures
    group by all
),

headed as (
    select file as source_file, min(source) as source, flatten(list(picked)) as picked
    from raw.loads
    where kind = 'failures' and status = 'loaded'
    group by all
),

-- An empty cell means no delay, or no danger, only in a file that has the column, of a source that ever fills it.
habits as (
    select
        source_file,
        hours > 0 or (list_has_any(picked, ['delay_hours', 'delay_minutes']) and max(hours) over peers > 0) as records_hours,
        records_hours or trains > 0 or ('trains_delayed' in picked and max(trains) over peers > 0) as records_delays,
        danger > 0 or ('is_dangerous' in picked and max(danger) over peers > 0) as records_danger
    from filled
    join headed using (source_file)
    window peers as (partition by source)
),

placed as (
    select
        f.*,
        f.site is distinct from assets.site or (f.site is null and f.division is distinct from assets.division) as is_visitor
    from core.failures as f
    join core.assets using (asset_id)
),

failed as (
    select
        if(f.site is null, f.division, null) as loose_division,
        f.site,
        f.asset_type,
        min(f.division) as division,
        bool_or(is_visitor) as has_visitors,
        count_if(is_visitor and epoch_us(failed_at_utc) >= history_opens) as past_visits,
        count(*) as failures,
        count_if(epoch_us(failed_at_utc) >= history_opens) as past_failures,
        count_if(stops_asset) as stops,
        count_if(outage = 'closed') as restorations,
        steady_sum(if(outage = 'closed', downtime_hours, 0)) as restore_sum,
        steady_sum(if(outage = 'closed', downtime_hours * downtime_hours, 0)) as restore_squares,
        count_if(records_delays) as with_delay_recorded,
        count(*) filter (trains_delayed > 0 or delay_hours > 0) as delaying,
        count_if(records_hours) as with_hours_recorded,
        steady_sum(coalesce(delay_hours, 0)) as delay_hours,
        count_if(records_danger) as with_danger_recorded,
        count(*) filter (is_dangerous) as dangerous
    from placed as f
    join habits using (source_file)
    cross join period
    where in_window
    group by all
),

cells as (
    select
        coalesce(h.site, f.site) as site,
        coalesce(h.asset_type, f.asset_type) as asset_type,
        coalesce(h.division, f.division) as division,
        coalesce(devices, 0)::double as devices,
        coalesce(is_metered, false) as is_metered,
        coalesce(columns(f.* exclude (loose_division, site, asset_type, division, has_visitors)), 0)::double,
        -- Vehicles fail away from home: such failures follow the whole fleet's exposure.
        coalesce(has_visitors, false) or h.asset_type is null as follows_fleet,
        since,
        till,
        ratio(yearly_exposure, past_exposure) as own_scale
    from homed as h
    full join failed as f
        on f.asset_type = h.asset_type and f.site is not distinct from h.site and f.loose_division is not distinct from h.loose_division
),

spanned as (
    select
        cells.* exclude (since, till),
        if(follows_fleet, coalesce(site_since, opens), since) as since,
        if(follows_fleet, coalesce(site_till, closes), till) as till,
        case
            when site_till < closes then 0
            when site_since > history_opens then 8760 / in_hours(closes - site_since)
            else coalesce(fleet_scale, 8760 / in_hours(closes - history_opens))
        end as visit_scale
    from cells
    left join site_service using (site)
    left join fleets using (asset_type)
    cross join period
)

select
    spanned.* exclude (follows_fleet, since, till, own_scale, visit_scale, past_visits),
    in_hours(since - opens) as since_hours,
    in_hours(till - opens) as till_hours,
    till < closes as is_closed,
    in_hours(closes - greatest(history_opens, since)) / 8760 as history_years,
    (past_failures - past_visits) * coalesce(own_scale, visit_scale) + past_visits * visit_scale as history_per_year
from spanned
cross join period
order by site, division, asset_type
