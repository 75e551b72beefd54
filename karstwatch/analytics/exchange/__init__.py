"""The water and solutes that a reach gains or loses in a flood.

`flood_pairs` matches the floods of two stations. `lateral_exchange` inverts one pair, by
`bayesian_inversion` or by `peak_delay`. `across_floods` compares the results.
"""
