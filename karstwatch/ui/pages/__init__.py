"""The pages that only read: the overview, a site, series and results."""
