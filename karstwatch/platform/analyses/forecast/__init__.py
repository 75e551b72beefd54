"""The flow at a site's outlet in the next 30 days."""

from karstwatch.platform.analyses.forecast.job import JOB

__all__ = ["JOB"]
