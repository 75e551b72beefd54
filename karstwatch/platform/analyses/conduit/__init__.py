"""The exchange coefficient from which a pipe model of a conduit matches Stokes-Darcy."""

from karstwatch.platform.analyses.conduit.job import JOB

__all__ = ["JOB"]
