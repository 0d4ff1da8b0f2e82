create or replace view raw.{name} as
select getvariable('{name}_loads')[file_index::bigint + 1]::bigint as load_id, *
from read_parquet(getvariable('{name}_files'), hive_partitioning = false)
