"""The water balance of a site, its storage and its long-term flow."""

from karstwatch.platform.analyses.balance.job import JOB

__all__ = ["JOB"]
