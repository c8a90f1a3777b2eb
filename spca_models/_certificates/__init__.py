"""Certificates: the record of a search, and an independent checker."""
