"""How many examples the property suites draw."""

import os

from hypothesis import HealthCheck, settings

# `make test-deep` sets this to 100.
SCALE = float(os.environ.get("EDEM_REF_EXAMPLE_SCALE", "1"))


def examples(count):
    """Seeded settings for a property that draws `count` examples in an ordinary run."""
    return settings(
        max_examples=max(1, round(count * SCALE)),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
