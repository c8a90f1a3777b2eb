"""The algorithms of Berk and Bertsimas and of Yan and Chen, as baselines."""
