"""The sample columns of a phased VCF's records."""
