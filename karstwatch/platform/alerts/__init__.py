"""Detecting what needs someone's attention, and notifying them once."""
