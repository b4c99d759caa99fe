"""Compiled code. Kernels are free functions on `Struct`s and never allocate."""
