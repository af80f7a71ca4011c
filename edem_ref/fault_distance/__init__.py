"""Proved bounds on the fault distance, and the faults that reach it."""
