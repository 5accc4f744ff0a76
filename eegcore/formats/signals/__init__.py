"""Signal files, opened as recordings or feature tables."""
