"""Figures of a sample, and the page that holds them."""
