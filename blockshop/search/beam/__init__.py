"""Beam search with learned job prices."""
