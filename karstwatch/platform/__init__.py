"""Configuration, storage, loading, jobs and the scheduler."""
