-- An asset that the register or a log names, with its type and its place.
-- grain: asset

with logged as (
    -- Where the log gives an asset several types or sites, the commonest is used.
    select
        asset,
        arg_min(asset_type, (-failures, asset_type)) as asset_type,
        arg_min(site, (-failures, site)) as site,
        arg_min(division, (-failures, division)) as division,
        arg_min(region, (-failures, region)) as region,
        sum(failures) as failures,
        epoch_us(min(first)) as first_failure,
        epoch_us(max(last)) as last_failure,
        bool_and(is_named_by_site) as is_named_by_site
    from staging.logged_assets
    group by asset
),

named as (
    select asset from staging.register
    union select asset from logged
    union select asset from staging.current_usage
    union select asset from staging.current_maintenance
),

known as (
    select
        asset,
        register.asset is not null as is_registered,
        coalesce(register.asset_type, logged.asset_type) as stated_type,
        coalesce(register.site, logged.site) as site,
        coalesce(register.division, logged.division) as division,
        coalesce(register.region, logged.region) as region,
        register.* exclude (asset, asset_type, site, division, region),
        logged.* exclude (asset, asset_type, site, division, region)
    from named
    left join staging.register using (asset)
    left join logged using (asset)
),

typed as (
    -- If only one type is ever named, assets without a type or failures get that type.
    select
        *,
        coalesce(
            stated_type,
            if(failures is null, (select if(count(distinct stated_type) = 1 and count(stated_type) filter (failures > 0)
                = count(failures), min(stated_type), null) from known), null),
            'unspecified'
        ) as asset_type
    from known
)

select
    *,
    -- A placeholder holds the failures whose site and type match several registered assets. It adds no device.
    not is_registered and coalesce(is_named_by_site, false) and count_if(is_registered) over peers > 0 as is_placeholder,
    sum(failures) filter (not is_registered and is_named_by_site) over peers
        > coalesce(sum(failures) filter (is_registered) over peers, 0)
        and count_if(is_registered) over peers > 0 as are_most_failures_by_site
from typed
window peers as (partition by site, asset_type)
