"""Rain and other totals, from the way a gauge logs them to the amount that fell in each step.

`rain_kind` decides whether a column holds amounts, a counter, tips or a rate. `amounts` turns each
of these into amounts, through `counters` for a counter. All work on `rows`.
"""
