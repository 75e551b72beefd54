"""The water and solutes that a reach gains or loses in a flood.

`flood_pairs` matches the floods of two stations. `lateral_exchange` inverts one pair, by
`bayesian_inversion` or by `peak_delay`. `across_floods` compares the results.

The symbols are those of `hydraulics.routing`: inflow I, outflow O, lateral flow QA, length L,
celerity C, diffusivity D, and the kernels K and G. A flow is water in m3/s or solutes in kg/s, and
results have the unit of the flows given.
"""
