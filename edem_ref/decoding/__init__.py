"""Streams, schedules, decoders, decomposition and sampling."""
