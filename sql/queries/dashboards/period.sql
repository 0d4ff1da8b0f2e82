select as_of from core.period
