"""A process that was told to give freed memory back at once reuses it during a job."""

import os
import platform
import subprocess
import sys

import pytest

COUNT_FAULTS = """
import resource, numpy as np
from sktime_varta._base.allocator import reusing_memory

def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(50):
        np.ones(400_000)
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

before = faults()
with reusing_memory():
    print(faults() / before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="The thresholds are glibc's.")
def test_temporary_arrays_are_not_mapped_anew():
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    assert (
        float(subprocess.check_output([sys.executable, "-c", COUNT_FAULTS], env=environment)) < 0.1
    )
