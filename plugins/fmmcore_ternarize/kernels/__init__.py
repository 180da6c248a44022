"""Numba kernels. Each file stands alone, since the cache watches only the defining file."""
