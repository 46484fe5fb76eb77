"""Chooses the vector routines, once, at import."""

import os


cdef extern from "simd_targets.h":
    int supported_routines(const Routines** found)


cdef const Routines* tables[3]
cdef int count = supported_routines(tables)

SUPPORTED = tuple([tables[i].name.decode() for i in range(count)])
IN_USE = os.environ.get("FASTMA_ISA", "").strip().lower() or SUPPORTED[0]
if IN_USE not in SUPPORTED:
    raise ValueError(f"FASTMA_ISA is {IN_USE!r}, but this machine runs {', '.join(SUPPORTED)}")

simd = tables[<int>SUPPORTED.index(IN_USE)]
