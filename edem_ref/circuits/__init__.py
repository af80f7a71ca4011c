"""Stabilizer circuits: Stim text, elementary operations, faults and simulation."""
