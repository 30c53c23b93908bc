"""What the estimate implies: the peak, the point of no return, and the faults that it shows."""
