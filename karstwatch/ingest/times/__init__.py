"""When a value was measured: dates, clock times and time zones."""
