"""The learners, one a module, each named after its module."""
