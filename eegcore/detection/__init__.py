"""The detector, its file and the recipes, with one package for each task."""
