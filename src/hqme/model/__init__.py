"""What is simulated: Hamiltonians, baths and drives."""
