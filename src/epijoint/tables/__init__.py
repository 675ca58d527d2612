"""Files in, files out: counts, graphs and result folders."""
