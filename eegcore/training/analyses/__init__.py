"""Analyses that a recipe can add to its report; one a module, named after it."""
