"""The master recession curve of a spring, and its forecast of flow without rain.

`recessions` picks the falling limbs, `curve_fitting` fits a `master_curve` to them by
`matching_strips`, and `forecast` tests the curve as a predictor.
"""
