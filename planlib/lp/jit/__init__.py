"""Compiling inner loops with numba, and keeping the machine code."""
