"""Judging other builders of detector error models."""
