"""The compiled walker on orbits. Importing its modules loads Numba."""
