"""The tasks, one a module or package, each named after it."""
