"""The default solver's search on several lines."""
