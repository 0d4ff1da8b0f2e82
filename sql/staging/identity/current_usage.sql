-- A current usage row. For an asset and date, the latest export wins. An amount never replaces a meter reading.
-- grain: load_id, sheet, source_row, date

with listed as not materialized (
    select
        coalesce(a.name, u.asset) as asset,
        u."date",
        epoch_us(u.date_utc) as instant,
        u.amount,
        u.meter,
        u.amount is null as is_reading,
        u.period,
        coalesce(exports.unit, 'hours') as unit,
        u.load_id,
        u.sheet,
        u.source_row,
        export_rank
    from raw.usage as u
    join staging.exports using (load_id)
    left join staging.merged_names as a on a.field = 'asset' and a.spelling = u.asset
    anti join staging.replaced_periods as spans
        on spans.load_id = u.load_id and u."date" between spans.first_start and spans.last_start
    where u."date"::date <= last_day
),

-- Most exports differ in their dates or their assets. Testing that first is faster than grouping all the rows.
repeated as (
    select asset, instant, unit, is_reading, max(export_rank) as latest
    from listed
    where (select max(export_rank) > 1 from staging.exports where kind = 'usage')
        and asset in (select asset from listed group by all having min(export_rank) < max(export_rank))
        and instant in (select instant from listed group by all having min(export_rank) < max(export_rank))
    group by all
    having min(export_rank) < latest
)

select listed.* exclude (export_rank)
from listed
left join repeated using (asset, instant, unit, is_reading)
where export_rank = coalesce(latest, export_rank)
