select alert_key, first_seen from mart.alerts
