"""Tracer tests."""
