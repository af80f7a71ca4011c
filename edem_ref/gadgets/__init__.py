"""Codes, gadgets and contracts: the input that every level shares."""
