"""Codes, gadgets, contracts and programs: the input that every level shares."""
