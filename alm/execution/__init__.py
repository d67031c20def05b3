"""How the work is carried out: blocks of paths, random streams, threads and compiled kernels."""
