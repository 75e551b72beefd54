"""Lateral exchange of water and solutes along a reach."""

from karstwatch.platform.analyses.exchange.job import JOB

__all__ = ["JOB"]
