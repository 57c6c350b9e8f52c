"""The drivers of the kernels. Importing one loads Numba."""
