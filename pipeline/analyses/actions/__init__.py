"""Actions: what each one touched, and its effect on the failure rate."""
