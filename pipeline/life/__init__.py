"""Life data: laws, batched fitting, goodness of fit and recurrence. Arrays in, values out."""
