"""Level 2 for what users write: a program is lowered, and `core` gives its matrices."""
