"""The water balance and long-term daily flow, by the five-level model; see `five_levels`."""
