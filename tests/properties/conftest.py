"""By default each property gets a few fixed examples. FUZZ=N gives it N new ones."""

import os

from hypothesis import HealthCheck, settings

_EXAMPLES = int(os.environ.get("FUZZ", "0"))
settings.register_profile(
    "tagpla",
    max_examples=_EXAMPLES or 60,
    derandomize=not _EXAMPLES,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("tagpla")
