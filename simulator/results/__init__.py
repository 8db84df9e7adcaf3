"""A run's folder: its schemas, its writer, its reader and its audit."""
