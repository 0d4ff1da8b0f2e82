-- Every asset that the register or a log names, with the span in which it is observed.

with logged as (
    -- Where a log disagrees with itself, the commonest description stands.
    select
        asset,
        arg_min(asset_type, (-failures, asset_type)) as asset_type,
        arg_min(site, (-failures, site)) as site,
        arg_min(division, (-failures, division)) as division,
        sum(failures) as failures,
        epoch_us(min(first)) as first_failure,
        epoch_us(max(last)) as last_failure,
        bool_and(is_named_by_site) as is_named_by_site
    from staging.descriptions
    group by asset
),

named as (
    select asset from staging.register
    union select asset from logged
    union select asset from staging.usage
    union select asset from staging.current_maintenance
),

known as (
    select
        asset,
        register.asset is not null as is_registered,
        coalesce(register.asset_type, logged.asset_type) as stated_type,
        coalesce(register.site, logged.site) as site,
        coalesce(register.division, logged.division) as division,
        register.* exclude (asset, asset_type, site, division),
        logged.* exclude (asset, asset_type, site, division)
    from named
    left join staging.register using (asset)
    left join logged using (asset)
),

typed as (
    -- A log of a single type speaks for the assets that only the register or the usage log names.
    select
        *,
        coalesce(
            stated_type,
            if(failures is null, (select if(count(distinct stated_type) = 1 and count(stated_type) filter (failures > 0)
                = count(failures), min(stated_type), null) from known), null),
            'unspecified'
        ) as asset_type
    from known
),

placed as (
    select
        *,
        -- Failures logged by site and type, where several registered assets fit, are theirs: a stand-in adds no device.
        not is_registered and coalesce(is_named_by_site, false) and count_if(is_registered) over peers > 0 as is_stand_in,
        sum(failures) filter (not is_registered and is_named_by_site) over peers
            > coalesce(sum(failures) filter (is_registered) over peers, 0)
            and count_if(is_registered) over peers > 0 as are_failures_anonymous
    from typed
    window peers as (partition by site, asset_type)
),

spanned as (
    select
        *,
        -- Every record counts, so service stretches to a failure outside it.
        if(in_service_at is null, null, least(epoch_us(in_service_at_utc), first_failure)) as enters,
        if(retired_at is null, null, greatest(epoch_us(retired_at_utc), last_failure)) as retires,
        if(is_stand_in, 0, coalesce(quantity, 1)) as devices
    from placed
)

select
    row_number() over (order by asset)::integer as asset_id,
    asset,
    asset_type,
    site,
    coalesce(division, if(site is null, null, min(division) over (partition by site))) as division,
    in_service_at,
    retired_at,
    devices as quantity,
    is_registered,
    is_stand_in,
    devices <> 1 or coalesce(are_failures_anonymous, false) as is_pooled,
    coalesce(enters <> epoch_us(in_service_at_utc) or retires <> epoch_us(retired_at_utc), false) as is_stretched,
    coalesce(failures, 0) as failures,
    enters,
    greatest(enters, opens) as since,
    least(retires, closes) as till,
    coalesce(opens < closes and since <= till and since < closes, false) as is_observed,
    is_observed and coalesce(retires >= closes, true) as is_active,
    factors,
    load_id as register_load_id,
    file,
    sheet,
    source_row
from spanned, staging.period
