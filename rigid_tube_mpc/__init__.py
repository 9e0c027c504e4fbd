"""Learning-based rigid tube MPC, and a car-following controller built on it."""
