"""The study file, and every reader and writer of tables and geometry."""
