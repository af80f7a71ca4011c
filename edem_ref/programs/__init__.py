"""Calls and wires, observables, flat circuits, libraries and the model of a program."""
