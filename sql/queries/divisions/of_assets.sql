-- The rows of the table $name that are about `own_assets`.
from query_table($name) where asset in (select asset from own_assets)
