"""A detector in a scorer's words: what it looks for, term by term, and how well it did."""
