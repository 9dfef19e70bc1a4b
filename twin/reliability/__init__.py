"""The reliability index β of vault sections and tie-rods."""
