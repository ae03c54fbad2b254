"""A claim and its proof, for Coq.

The statement is about the true iterates of a true problem. The proof gives each vector of the Gram
model its true meaning, instantiates the hypotheses there, and lets Coq multiply the certificate's
identities out. The solution and the slopes there are arbitrary vectors in those identities, so Coq
verifies the shift and the tilt with them.

A file lists the blocks of a space, or else states them for any number and proves the size-free
reduction. `blocks.py` has the words of such a statement, and `reduction.py` what its proof adds.
"""
