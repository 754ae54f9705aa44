"""From a table of data to a Target."""
