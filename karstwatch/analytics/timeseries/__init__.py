"""Tools for time series that many analyses share.

The methods are the project's own, except where a module names a source.
"""
