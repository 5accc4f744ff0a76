"""The pieces of the landing page: the project, adding files, and the recordings."""
