"""The built-in plugins of covary."""
