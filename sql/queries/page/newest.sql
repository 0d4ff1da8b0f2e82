select max(failed_at) as failed_at from core.failures where in_window
