"""The indicators and classes by which karst springs are compared."""
