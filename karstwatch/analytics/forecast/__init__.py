"""The flow of the next 30 days: the soil model, corrected by the latest gauged flow.

The method is the project's own; see docs/methods/forecast.md. It works on z = ln(Q + c), where c is
a fifth of the mean flow. Arrays have a row for each day of issue and a column for each lead.
"""
