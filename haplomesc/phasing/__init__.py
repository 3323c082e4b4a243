"""From genotype arrays to haplotypes. Nothing here touches a file."""
