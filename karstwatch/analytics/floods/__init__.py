"""Floods: where each starts and ends, its base flow, and the rain and solutes with it."""
