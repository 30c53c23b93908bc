"""`exoguard learn`: from recorded batches and no rate law to a reactor file for approval."""
