"""The feature sets, one a module, each named after its module."""
