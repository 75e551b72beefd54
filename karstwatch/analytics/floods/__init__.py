"""Floods: where each starts and ends, its base flow, and the rain and solutes with it.

`rises` decides what is a flood and where it starts. `separation` decides where it ends.
"""
