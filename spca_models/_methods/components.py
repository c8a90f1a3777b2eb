"""Methods for several components."""

from spca_models._methods.method import Method

METHODS: tuple[Method, ...] = ()
