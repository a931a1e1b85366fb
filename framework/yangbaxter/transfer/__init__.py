"""What follows from R and K: local identities, the transfer matrix and its Hamiltonian."""
