-- core.failures must have as many rows as were counted before the records were split into batches.

select counted, published
from (select coalesce(sum(failures), 0) as counted from staging.assets), (select count(*) as published from core.failures)
where counted <> published
