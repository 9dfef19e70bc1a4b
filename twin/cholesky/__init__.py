"""A sparse Cholesky solver: nested dissection by coordinates, and multifrontal elimination on all cores."""
