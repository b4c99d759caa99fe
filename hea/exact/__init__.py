"""Proofs: lower bounds and exact solutions, on HiGHS."""
