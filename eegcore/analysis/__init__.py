"""Questions put to a finished detector or to a scored night."""
