"""The indicators by which karst springs are compared, and the class that they give."""

from karstwatch.platform.analyses.signature.job import JOB

__all__ = ["JOB"]
