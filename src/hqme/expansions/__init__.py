"""Methods: each is one way to expand the bath correlation function."""
