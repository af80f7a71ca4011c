"""The paper's validation table, against Stim."""
