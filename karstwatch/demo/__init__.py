"""A simulated observatory, written as the files that its loggers would leave."""

from karstwatch.demo.files import write_demo

__all__ = ["write_demo"]
