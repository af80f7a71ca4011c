"""The `edem-ref` command."""
