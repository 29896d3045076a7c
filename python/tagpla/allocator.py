"""Keeps the C library from handing each batch back to the system."""

import numpy as np


def reuse_freed_batches() -> None:
    """glibc hands each large array back to the system, and faults the next one in page by page.

    That doubles the time of batch arithmetic. Once it has seen a still larger block freed, it
    keeps such arrays for reuse (mallopt(3), on the dynamic mmap threshold).
    """
    np.empty(31 << 20, np.uint8)
