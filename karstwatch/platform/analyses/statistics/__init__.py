"""What goes into a yearbook: a station's years, low flows, droughts and trends."""

from karstwatch.platform.analyses.statistics.job import JOB

__all__ = ["JOB"]
