"""The project file: typed settings and their errors."""
