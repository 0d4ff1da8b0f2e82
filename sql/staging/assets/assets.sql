-- An asset with its service. It is observed from `since` to `till`: its service, clipped to the window.
-- grain: asset

with with_service as (
    select
        *,
        -- Every record counts, so the service period is extended to a failure outside it.
        if(in_service_at is null, null, least(epoch_us(in_service_at_utc), first_failure)) as service_start,
        if(retired_at is null, logged_till, greatest(epoch_us(retired_at_utc), last_failure)) as service_end,
        if(is_placeholder, 0, coalesce(quantity, 1)) as devices,
        coalesce(region, if(site is null, null, min(region) over (partition by site))) as stated_region,
        coalesce(division, if(site is null, null, min(division) over (partition by site))) as stated_division
    from staging.named_assets
    left join staging.logged_service using (asset)
)

select
    row_number() over (order by asset)::integer as asset_id,
    asset,
    asset_type,
    site,
    -- Where nothing names a division, the regions are the divisions.
    if(count(stated_division) over () = 0, stated_region, stated_division) as division,
    coalesce(
        stated_region,
        if(stated_division is not null and min(stated_region) over divisions = max(stated_region) over divisions, min(stated_region) over divisions, null)
    ) as region,
    in_service_at,
    retired_at,
    devices as quantity,
    is_registered,
    is_placeholder,
    devices <> 1 or coalesce(are_most_failures_by_site, false) as is_pooled,
    coalesce(service_start <> epoch_us(in_service_at_utc) or service_end <> epoch_us(retired_at_utc), false) as is_service_extended,
    coalesce(failures, 0) as failures,
    service_start,
    greatest(service_start, logged_from, window_start) as since,
    least(service_end, window_end) as till,
    coalesce(window_start < window_end and since <= till and since < window_end, false) as is_observed,
    is_observed and coalesce(service_end >= window_end, true) as is_active,
    factors,
    load_id as register_load_id,
    file,
    sheet,
    source_row
from with_service, staging.period
window divisions as (partition by stated_division)
