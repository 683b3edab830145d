"""Root finding, quadrature and special functions on arrays. Knows no statistics."""
