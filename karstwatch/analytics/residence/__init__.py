"""How long the water of a spring has been underground."""
