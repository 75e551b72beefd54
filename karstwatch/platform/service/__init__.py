"""The work that changes an observatory: runs, the scheduler, maintenance and curation."""
