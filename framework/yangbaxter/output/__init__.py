"""Results on disk: stored results, exports and reports."""
