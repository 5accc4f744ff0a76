"""Files of marks and stages, read and written."""
