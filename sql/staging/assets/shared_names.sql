-- An asset name that stands at several sites, and whether it seems to name several devices. A vehicle that moves has
-- its failures at one site after another. Those of different devices overlap in time, or alternate as at random.
-- grain: asset

with several as (
    select asset, sum(failures) as n, count(*) as n_sites, sum(failures * failures) as squares
    from (select asset, site, sum(failures) as failures from staging.logged_assets where site is not null group by all)
    group by asset
    having n_sites > 1
),

steps as (
    select
        asset,
        meter,
        site <> lag(site) over in_order as has_moved,
        has_moved and starts < lag(if(outage = 'closed', ends, null)) over in_order as is_simultaneous
    from staging.current_failures as f
    semi join several using (asset)
    join staging.outages on row_id = f.rowid
    where site is not null
    window in_order as (partition by asset order by starts, site, ends)
),

logged as (
    select
        asset,
        bool_or(is_simultaneous) as is_simultaneous,
        count(meter) > 0 as has_meter,
        count(*) filter (has_moved) - any_value(n_sites - 1) as n_returns,
        any_value(n - squares / n - (n_sites - 1))::decimal(18, 3) as returns_at_random
    from steps
    join several using (asset)
    group by asset
),

-- Usage, or a home site in the register, shows that a name is one asset's. Names with few failures are judged together.
unconfirmed as (
    select
        asset,
        n_returns >= 1.5 + 0.4 * returns_at_random
            or sum(n_returns) over peers >= 1.5 + 0.4 * sum(returns_at_random) over peers as does_alternate
    from logged
    join staging.assets using (asset)
    anti join (from staging.register where site is not null) using (asset)
    anti join staging.current_usage using (asset)
    where not has_meter
    window peers as (partition by asset_type)
)

select
    asset,
    coalesce(not assets_move, is_at_several_sites or is_simultaneous or does_alternate, false) as names_several_devices
from logged
full join (select asset, is_at_several_sites from staging.register where is_at_several_sites) using (asset)
left join unconfirmed using (asset)
cross join raw.settings
