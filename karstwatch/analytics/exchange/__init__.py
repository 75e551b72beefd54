"""The water and solutes that a reach gains or loses in a flood.

`flood_pairs` matches the floods of two stations. A pair is inverted by `nonlinear`, or with one
celerity by `bayesian_inversion` or `peak_delay`. `lateral_exchange` splits the result into base and
flood, `kinds` says what it shows, and `across_floods` compares the floods.

The symbols are those of `hydraulics.routing`: inflow I, outflow O, lateral flow QA, length L,
celerity C, diffusivity D, and the kernels K and G. A flow is water in m3/s or solutes in kg/s, and
results have the unit of the flows given.
"""
