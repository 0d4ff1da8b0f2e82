"""The executor, signal handling, durable writes and operating-system errors."""
