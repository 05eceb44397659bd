"""Ruin and recreate in compiled code, after Christiaens and Vanden Berghe's SISR (2020)."""
