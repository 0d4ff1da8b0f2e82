-- The tables and views of the `raw` catalog. These run in the warehouse, and `name` is filled in by Python.

-- name: raw_table
create or replace table raw.{name} as from frame;

-- name: raw_view
create or replace view raw.{name} as
select getvariable('{name}_loads')[file_index::bigint + 1]::bigint as load_id, {columns}
from read_parquet(getvariable('{name}_files'), hive_partitioning = false);

-- name: raw_union
create or replace view raw.{name} as from raw.{name}_as_parsed union all from raw.{name}_revised;
