"""Copulas: the base class of their plugins, and all that the core does for any of them."""
