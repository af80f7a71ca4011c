"""Graphlike decomposition: each fault as a sum of parts with at most two detectors.

A fault is first split within its noise channel (`channels`), plainly in `dense` and for each
neighbourhood of a gadget in `calls`. A part that is still too large is looked up among the edges
of the whole model (`search`).
"""
