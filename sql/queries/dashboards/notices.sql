select severity, subject, message from meta.notices where severity <> 'info'
