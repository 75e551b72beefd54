"""The `nonlinear` method: exchange along a reach whose waves are faster at high flow.

The method is the project's own. `learning` fits one travel-time curve T(Q) to many floods, and
`water` then inverts each flood with it. `solutes` does both for what the water carries. All cut the
reach into cells, estimate the lateral flow with `kalman`, and fit by `fisher_scoring`.
"""
