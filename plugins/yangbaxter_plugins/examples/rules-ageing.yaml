# Given by its rates alone: a fast particle A ages into a slow one B.
sites: 5
states: [0, A, B]
parameters: {q: 0.4}
rules:
  A 0 -> 0 A: 1
  0 A -> A 0: q
  B 0 -> 0 B: 1/2
  A -> B: 0.05
charges: {particles: {A: 1, B: 1}}
boundary:
  kind: open
  left: {0 -> A: 0.7}
  right: {A -> 0: 0.2, B -> 0: 0.2}
