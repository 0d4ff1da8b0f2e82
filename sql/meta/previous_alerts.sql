-- An alert of the previous publication. One that mart.alerts no longer has is cleared.
-- grain: alert_key
-- alert_key VARCHAR: The alert's key, as in mart.alerts.
-- first_seen DATE: The as-of date on which it was first raised.

from raw.previous_alerts
