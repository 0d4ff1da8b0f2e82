select kind, severity, subject, message, is_new
from mart.alerts
order by is_new desc, list_position(['error', 'warning', 'info'], severity), alert_key
limit 200
