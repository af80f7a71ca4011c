"""Cutting circuits and their detectors into parts."""
