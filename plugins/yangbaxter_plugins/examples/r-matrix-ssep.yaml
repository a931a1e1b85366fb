# Given by its R-matrix and K-matrices alone: symmetric exclusion with reservoirs.
sites: 4
states: [0, 1]
parameters: {alpha: 0.9, gamma: 0.2, beta: 0.7, delta: 0.1}
charges: {particles: {1: 1}}
r_matrix:
  - [u + 1, 0, 0, 0]
  - [0, u, 1, 0]
  - [0, 1, u, 0]
  - [0, 0, 0, u + 1]
boundary:
  kind: open
  k_left:
    - [1 - (alpha - gamma) * u, 2 * gamma * u]
    - [2 * alpha * u, 1 + (alpha - gamma) * u]
  k_right:
    - [1 - (delta - beta) * u, 2 * beta * u]
    - [2 * delta * u, 1 + (delta - beta) * u]
