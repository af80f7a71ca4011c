"""Checks of codes, gadgets, contracts and programs."""
