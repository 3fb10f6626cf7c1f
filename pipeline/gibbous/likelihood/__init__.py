"""The design matrix, and the exact and the compressed likelihood of a dataset."""
