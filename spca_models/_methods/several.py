"""Methods for sequential components and for disjoint supports."""

from spca_models._methods.method import Method

METHODS: tuple[Method, ...] = ()
