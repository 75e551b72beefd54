"""The statistics of a yearbook that take more than a mean: low flows, droughts and trends."""
