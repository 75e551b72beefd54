"""What a column holds: its variable, its unit and its numbers."""
