"""The paper of Raguet, Fadili and Peyré, as checks that can fail.

`python -m theory_checks` runs them all, and `python -m theory_checks NAME…` some.
"""
