"""Finding the results that are stale, and computing them again.

`runner` asks `planner` which results are stale, and gives them to `dispatch`. For each, `snapshot`
reads the inputs, `computing` runs the task in one of the `pools` under a `time_limit`, and
`recording` stores the result or the failure.
"""
