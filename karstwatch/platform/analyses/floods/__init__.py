"""The floods of a station, each separated from base flow."""

from karstwatch.platform.analyses.floods.job import JOB

__all__ = ["JOB"]
