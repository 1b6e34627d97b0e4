"""The processor that kernels are compiled for.

It is a class of processors, not this one. So a wheel can carry the machine code.
"""

import os
from functools import cache

import llvmlite.binding

# What x86-64-v3 adds to x86-64, by LLVM's names: Intel's since 2013 and AMD's since 2015.
_V3 = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse3 sse4.1 sse4.2 ssse3 xsave"


@cache
def target() -> tuple[str, str]:
    """LLVM's name for the processor, and its further features. NUMBA_CPU_NAME overrides it."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        present = llvmlite.binding.get_host_cpu_features()
    except RuntimeError:
        return "generic", ""
    if all(present.get(feature) for feature in _V3.split()):
        # numba adds the host's own features unless some are named.
        return "x86-64-v3", "+avx2"
    return "generic", ""


def compiler_variables() -> dict[str, str]:
    """The environment in which numba compiles for `target`, and links to no optional library."""
    name, features = target()
    return {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features, "NUMBA_DISABLE_INTEL_SVML": "1"}
