"""The settings that all property tests share."""

import os

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

IS_LONG_RUN = bool(os.environ.get("LONG_RUN"))

# Hypothesis also draws constants from the modules that happen to be loaded, which depends on the order of the tests.
providers.is_local_module_file = lambda path: False


def law(quick, long):
    """Mark a Hypothesis test. The suite tries ``quick`` examples, and benchmarks/laws.py tries ``long``.

    The suite's examples are the same in every run. A long run takes them from the seed that it is given.
    """
    chosen = settings(
        max_examples=long if IS_LONG_RUN else quick,
        derandomize=not IS_LONG_RUN,
        database=None,
        deadline=None,
        phases=[Phase.explicit, Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: pytest.mark.law(chosen(test))
