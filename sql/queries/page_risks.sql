select asset, asset_type, site, failure_chance, proneness, failures
from mart.asset_risks
order by risk_rank, asset
limit 100
