"""Methods for generalized, non-negative and rectangular problems."""

from spca_models._methods.method import Method

METHODS: tuple[Method, ...] = ()
