"""The pieces of the Train and Runs pages."""
