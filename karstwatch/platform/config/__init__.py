"""The observatory as `karstwatch.toml` describes it."""
