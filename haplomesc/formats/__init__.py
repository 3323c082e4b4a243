"""Files in and out: a module for each format, and detection from the content."""
