"""The heads, which turn terms into class scores; one a module, named after it."""
