import gc
import os

import pytest

from hqme.cli.main import OBJECTS_BETWEEN_COLLECTIONS

os.environ["HQME_PROGRESS"] = "0"  # whether a notebook shows a progress bar depends on the machine's speed


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported lives to the end, so the garbage collector need not look at it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
