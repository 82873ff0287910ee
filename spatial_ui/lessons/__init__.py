"""Lessons: their file format, the shelf that holds them, and the panel that walks through one."""
