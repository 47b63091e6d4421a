"""A forecast under all the weights of a sweep, from its distribution function on shared nodes."""
