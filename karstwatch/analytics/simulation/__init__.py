"""Spring flow simulated from weather by a soil model, and the outlook that it gives.

The model, its calibration, its error model and its outlook are this project's own; see
docs/methods/simulation.md.
"""
