# Lets Cython find capi.pxd as `from priorci cimport capi`.
