"""The compiled walk on programs. Importing a module of this package loads Numba."""
