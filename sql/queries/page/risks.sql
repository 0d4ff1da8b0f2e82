select asset, failure_chance, proneness, failures, asset_type, site
from mart.asset_risks
order by risk_rank, asset
limit 100
