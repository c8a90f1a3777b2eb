"""Convex relaxations, and the semidefinite integer model, for one component."""

from spca_models._methods.method import Method

METHODS: tuple[Method, ...] = ()
