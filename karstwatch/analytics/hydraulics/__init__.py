"""Flow in channels: the routing of a flood wave, and discharge from stage."""
