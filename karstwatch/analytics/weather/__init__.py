"""Daily weather without gaps, and evapotranspiration."""
