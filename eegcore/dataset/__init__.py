"""A study's recordings, opened with their scorings and chosen channels."""
