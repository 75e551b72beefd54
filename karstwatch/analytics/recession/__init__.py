"""The master recession curve of a spring, and its flow to come without rain.

`recessions` picks the falling limbs, `curve_fitting` fits a `master_curve` to them by
`matching_strips`, and `forecast` reads the curve forwards.
"""
