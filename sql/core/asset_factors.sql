-- A cell of one of the register's other columns, such as the maker or the batch.
-- grain: asset, factor
-- shared: asset
-- factor VARCHAR: The column's header.
-- value VARCHAR: The cell's text.

select asset, factor, value
from (
    select asset, unnest(map_keys(cells)) as factor, unnest(map_values(cells)) as value
    from (select asset, factors::json::map(varchar, varchar) as cells from staging.assets)
)
where value is not null
order by asset, factor
