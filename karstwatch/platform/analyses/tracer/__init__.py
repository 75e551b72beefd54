"""Tracer tests: the breakthrough of each injection at the station that sampled it."""

from karstwatch.platform.analyses.tracer.job import JOB

__all__ = ["JOB"]
