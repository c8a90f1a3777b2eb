"""The built-in branch and bound."""
