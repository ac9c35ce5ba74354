"""From a bath and a method to the damped modes that stand for its correlation function."""
