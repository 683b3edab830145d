"""The posterior distributions, each a `law.Law`, and the integrals and moments they share."""
