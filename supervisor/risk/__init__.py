"""The divergence now; the peak and the point of no return ahead."""
